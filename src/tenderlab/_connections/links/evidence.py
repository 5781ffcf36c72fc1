"""links.csv: the one table that names people."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tenderlab._connections.links.find import Found
from tenderlab._connections.links.holdings import gives_years_only
from tenderlab._connections.links.registers import Registers
from tenderlab._connections.links.spells import overlap
from tenderlab._study.rows import Rows

INCLUDED = "included"
INFERRED = "A sibling link is inferred from two shared surnames. It is no evidence of wrongdoing."
_MOST_LISTED = 20
_COLUMNS = (
    "firm year kind status inferred owner owner_name share held_since through official official_name "
    "agency rank appointed family_size link_count evidence caution"
)

Edges = Mapping[int, list[tuple[int, int, int]]]


def links_table(registers: Registers, found: Found, owners: Rows, officials: Rows) -> pd.DataFrame:
    """A row for each linked firm. The columns describe its first link, and `evidence` all of them."""
    links = _described(registers, found, owners, officials)
    by_firm = links.groupby("code")
    first = links.drop_duplicates("code").set_index("code")
    direct, indirect = ~by_firm["indirect"].all(), by_firm["indirect"].any()
    cautions = {
        INFERRED: indirect,
        "An owner and an official have the same name under different ids.": by_firm["namesake"].any(),
        "An id appears with different surnames.": by_firm["disputed"].any(),
        "The firm's shares at some time sum to over 100%.": first.index.isin(registers.overfull),
    }
    sentences: dict[int, list[str]] = defaultdict(list)
    for link in links.groupby("code").head(_MOST_LISTED).to_dict("records"):
        sentences[link["code"]].append(_sentence(link))
    return first.assign(
        kind=np.select([direct & indirect, direct], ["both", "direct"], "indirect"),
        status=_statuses(registers, found.links).reindex(first.index, fill_value=INCLUDED),
        inferred=indirect,
        link_count=by_firm.size(),
        evidence=[" ".join(parts) for parts in sentences.values()],
        caution=[
            " ".join(text for text, applies in zip(cautions, marks, strict=True) if applies)
            for marks in zip(*cautions.values(), strict=True)
        ],
    )[_COLUMNS.split()].reset_index(drop=True)


def _statuses(registers: Registers, links: pd.DataFrame) -> pd.Series:
    acquired = links.assign(indirect=links["holder"] != links["official"])[links["acquired"]]
    first = acquired.sort_values(["start", "indirect"]).drop_duplicates("firm")
    founded = first["held_since"].to_numpy() <= registers.opened[first["firm"]].to_numpy()
    statuses = [
        f"{'founded' if new else 'bought'} by a sitting official"
        + ("'s inferred sibling" if indirect else "")
        for new, indirect in zip(founded, first["indirect"], strict=True)
    ]
    return pd.Series(statuses, index=first["firm"], dtype="string")


def _described(registers: Registers, found: Found, owners: Rows, officials: Rows) -> pd.DataFrame:
    """Each firm, owner and official once, from the day on which they were first linked."""
    people = registers.people
    links = found.links.assign(end=found.links["start"] + 1)
    links = overlap(links, found.shares, ["firm", "holder"]).reset_index(drop=True)
    holder, official = links["holder"].to_numpy(), links["official"].to_numpy()
    post = officials.frame.iloc[links["position"]].reindex(columns=["name", "agency", "rank"])
    post = post.astype("string").reset_index(drop=True)
    holding = np.isin(people.codes["owners"], holder)
    names = owners.frame["name"][holding].groupby(people.codes["owners"][holding]).min()
    owner_name = names.reindex(holder).reset_index(drop=True)
    described = pd.DataFrame(
        {
            "code": links["firm"],
            "firm": registers.firms[links["firm"]],
            "start": links["start"],
            "year": links["year"],
            "indirect": holder != official,
            "owner": people.ids[holder],
            "owner_name": owner_name,
            "share": links["share"].round(8),
            "held_since": _dates(links["held_since"], registers.years_only),
            "through": _chains(registers, links),
            "official": people.ids[official],
            "official_name": post["name"],
            "agency": post["agency"],
            "rank": post["rank"],
            "appointed": _dates(
                links["appointed"], gives_years_only(registers.appointments["start"].to_numpy())
            ),
            "family_size": pd.Series(people.family_size[holder], dtype="Int64").where(holder != official),
            "namesake": (owner_name.str.casefold() == post["name"].str.casefold()).fillna(False)
            & (holder != official),
            "disputed": people.disputed[holder] | people.disputed[official],
        }
    )
    order = ["code", "start", "indirect", "owner", "official", "appointed", "agency", "rank"]
    return described.sort_values(order).drop_duplicates(["code", "owner", "official"])


def _dates(days: pd.Series, years_only: bool) -> Any:
    return (
        days.to_numpy(np.int64)
        .astype("datetime64[D]")
        .astype(f"datetime64[{'Y' if years_only else 'D'}]")
        .astype(str)
    )


def _sentence(link: Mapping[Any, Any]) -> str:
    through = f" through {link['through']}" if link["through"] else ""
    stake = (
        f"{_person(link['owner_name'], link['owner'])} held {link['share']:.1%}{through} in {link['year']} "
        f"(stake dated {link['held_since']})"
    )
    post = "".join(f", {part}" for part in (link["rank"], link["agency"]) if isinstance(part, str))
    office = f"took office ({link['appointed']}{post})"
    if not link["indirect"]:
        return f"Direct, by id: {stake} and {office}."
    return (
        f"Inferred sibling: {stake} and shares two surnames, among {link['family_size']} people, with "
        f"{_person(link['official_name'], link['official'])}, who {office}."
    )


def _person(name: object, identifier: str) -> str:
    return f"{name} ({identifier})" if isinstance(name, str) else identifier


def _chains(registers: Registers, links: pd.DataFrame) -> list[str]:
    """The companies between each link's owner and its firm, on the link's first day."""
    corporate, personal = registers.corporate, registers.personal
    personal = personal[personal["holder"].isin(links["holder"]) & personal["firm"].isin(corporate["holder"])]
    up, down = _edges(corporate, "firm", "holder"), _edges(corporate, "holder", "firm")
    held, ids = _edges(personal, "holder", "firm"), registers.firms.tolist()
    chains = []
    for firm, holder, day in zip(links["firm"], links["holder"], links["start"], strict=True):
        tops = [company for company, start, end in held.get(holder, ()) if start <= day < end]
        above = set(_reachable(up, [firm], day)) - {firm} if tops else set()
        between = _reachable(down, sorted(above.intersection(tops)), day, within=above)
        chains.append(", ".join(ids[company] for company in between))
    return chains


def _edges(spells: pd.DataFrame, source: str, target: str) -> Edges:
    edges = defaultdict(list)
    for tail, head, start, end in (
        spells.sort_values(target)[[source, target, "start", "end"]].to_numpy().tolist()
    ):
        edges[tail].append((head, start, end))
    return edges


def _reachable(edges: Edges, origins: list[int], day: int, within: set[int] | None = None) -> list[int]:
    """Nearest first."""
    order, seen = list(origins), set(origins)
    for company in order:
        for head, start, end in edges.get(company, ()):
            if start <= day < end and head not in seen and (within is None or head in within):
                seen.add(head)
                order.append(head)
    return order
