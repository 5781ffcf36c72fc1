"""Where each firm or contractor stands: linked or not, since when, and whether it can be studied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._connections.ids import differ_by_zeros, positions_in
from tenderlab._connections.links.evidence import INCLUDED, links_table
from tenderlab._connections.links.find import Found, find_links
from tenderlab._connections.links.registers import Registers, read_registers
from tenderlab._connections.links.spells import year_of
from tenderlab._connections.options import Options
from tenderlab._data.headers import fold
from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Flags
from tenderlab._study.rows import Rows

_LOW_RANKS = ("low", "junior", "bajo", "baixo")


@dataclass(frozen=True, kw_only=True)
class LinkCounts:
    """`by_kind` counts the included firms, and `set_aside` the others by reason."""

    people: int
    officials: int
    registered_firms: int
    linked_firms: int
    linked_contractors: int
    by_kind: dict[str, int]
    set_aside: dict[str, int]
    through_companies: int
    share_unit: str
    low_ranks_known: bool
    people_listed: bool


@dataclass(frozen=True)
class Standing:
    """`firms` is indexed by sorted id, over the register and everyone who sells to the state.

    Its columns: `year` of the first link (NaN if none) and its `kind`; `set_aside`; `registered`; `person`
    (sells under a person's id); `holding` (owns a firm); the years `opened` and `closed`; placebo years.
    """

    firms: pd.DataFrame
    links: pd.DataFrame
    counts: LinkCounts


def find_standing(tables: Mapping[str, Rows], options: Options) -> Standing:
    registers = read_registers(tables, options)
    low_rank = _low_rank(tables["officials"], registers, options)
    found = find_links(
        registers, options, np.ones(len(registers.appointments), bool) if low_rank is None else low_rank
    )
    links = links_table(registers, found, tables["owners"], tables["officials"])
    sellers = [tables[name].frame["firm"].dropna() for name in ("contracts", "purchases") if name in tables]
    firms = _firms(registers, found, links, pd.Index(pd.concat(sellers).unique()))
    _check_coverage(tables["contracts"], firms)
    links.insert(4, "contractor", positions_in(sellers[0], links["firm"]) >= 0)
    included = links[links["status"] == INCLUDED]
    counts = LinkCounts(
        people=len(registers.people.ids),
        officials=registers.appointments["official"].nunique(),
        registered_firms=len(registers.firms),
        linked_firms=len(links),
        linked_contractors=int(links["contractor"].sum()),
        by_kind={kind: int((included["kind"] == kind).sum()) for kind in ("direct", "indirect", "both")},
        set_aside=links["status"].drop(included.index).value_counts().sort_index().to_dict(),
        through_companies=int((links["through"] != "").sum()),
        share_unit=registers.share_unit,
        low_ranks_known=low_rank is not None,
        people_listed="people" in tables,
    )
    return Standing(firms, links, counts)


def _low_rank(officials: Rows, registers: Registers, options: Options) -> Flags | None:
    wanted = {fold(rank) for rank in options.low_ranks or _LOW_RANKS}
    ranks = officials.frame.get("rank", pd.Series(pd.NA, officials.frame.index))
    low = ranks.isin([rank for rank in ranks.dropna().unique() if fold(rank) in wanted]).to_numpy(bool)
    if options.low_ranks and not low.any():
        raise InputError(
            "No official has a rank that --low-ranks names.",
            remedy="Give values of the column 'rank'.",
            file=officials.table.label,
        )
    return low[registers.appointments["position"]] if low.any() else None


def _firms(registers: Registers, found: Found, links: pd.DataFrame, sellers: pd.Index) -> pd.DataFrame:
    spans = {"opened": registers.opened, "closed": registers.closed - 1}
    years = pd.DataFrame({name: pd.Series(year_of(days), days.index) for name, days in spans.items()})
    registered = pd.DataFrame(index=range(len(registers.firms))).join([years, found.placebos])
    ids = registers.firms.union(sellers).sort_values()
    firms = registered.set_axis(registers.firms).reindex(ids).astype(float)
    linked = links.set_index("firm").reindex(ids)
    firms["year"], firms["kind"] = linked["year"].astype(float), linked["kind"]
    firms["set_aside"] = (linked["status"].notna() & (linked["status"] != INCLUDED)).to_numpy(bool)
    code = positions_in(registers.firms, ids)
    firms["registered"], firms["holding"] = code >= 0, np.isin(code, registers.corporate["holder"])
    # The long list of people is looked up among the few sellers, which is quicker than the reverse.
    place = positions_in(ids, registers.people.ids)
    person = np.flatnonzero((place >= 0) & (code[place] < 0) & (not registers.shared_ids))
    firms["person"] = np.isin(np.arange(len(ids)), place[person])
    tied = found.ties[found.ties["holder"].isin(person)].groupby("holder")["start"].min()
    firms.loc[ids[place[tied.index]], "year"] = year_of(tied)
    return firms


def _check_coverage(contracts: Rows, firms: pd.DataFrame) -> None:
    contractors = firms[positions_in(contracts.frame["firm"], firms.index) >= 0]
    unknown = contractors.index[~contractors["registered"] & ~contractors["person"]]
    zeros = differ_by_zeros(firms.index[firms["registered"]], unknown)
    hint = f" {zeros:,} would match but for leading zeros: export the ids as text." if zeros else ""
    if not contractors["registered"].any():
        raise InputError(
            f"No contractor is in the shareholder register.{hint}",
            remedy="The column 'firm' must hold the same ids in both tables.",
            file=contracts.table.label,
        )
    action = "counted as having no link"
    contracts.note(
        positions_in(unknown, contracts.frame["firm"]) >= 0, "firm", "owners not registered", action
    )
    if zeros or len(unknown) > 0.05 * len(contractors):
        contracts.run.warn(
            f"{len(unknown):,} of {len(contractors):,} contractors are not in the shareholder register, and "
            f"are {action}. Any links among them make the effects look smaller.{hint}"
        )
