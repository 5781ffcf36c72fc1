"""Bidder types: their order, their preferences, and the rule of Prudencio that derives them from awards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from tenderlab._data.headers import fold
from tenderlab._data.ledger import repeat_text
from tenderlab._data.schema import Column
from tenderlab._data.sheet import to_strings
from tenderlab._data.table import Source, Table
from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._study.commands import near
from tenderlab._study.run import Run

AWARD_COLUMNS = (Column("bidder", "id"), Column("method", "text", required=False))
ONLY_TYPE = "all"
_MOST_TYPES = 40
# Stems, in English, Spanish and Portuguese.
_SELECTIVE = (
    "direct",
    "diret",
    "invit",
    "convite",
    "i3p",
    "selective",
    "limited",
    "restri",
    "dispensa",
    "inexig",
)
_OPEN = ("open", "public", "abiert", "abert", "auction", "subasta", "concorrencia", "pregao", "licitacion")


def bidder_types(run: Run, bids: Table, awards: Source | None, selective: Sequence[str]) -> pd.Series:
    """Each row's type as text; missing where it is not known."""
    frame = bids.frame
    if awards is None:
        if selective:
            raise InputError("--selective-methods describes a table of awards.", remedy="Add --awards FILE.")
        if "type" in frame:
            if frame["type"].notna().any():
                return frame["type"]
            run.warn(f"Column '{bids.header_of('type')}' is empty, so all firms are of one type.")
        return pd.Series(repeated_text(ONLY_TYPE, len(frame)), frame.index)
    if "bidder" not in frame:
        raise InputError(
            "Types cannot be derived from awards, because the bids name no bidder.",
            remedy="Name the column with --column bidder=HEADER.",
            file=bids.label,
        )
    if "type" in frame:
        run.warn(f"Types come from the awards table; column '{bids.header_of('type')}' is not used.")
    selected = frame["bidder"].isin(_selected_firms(run, awards, selective))
    if not selected.any():
        raise InputError(
            "No firm with a direct award or an invitation appears among the bidders.",
            remedy="Check that both tables identify firms in the same way.",
        )
    types = pd.Series(np.where(selected, "selected", "open"), frame.index, dtype="string")
    return types.mask(frame["bidder"].isna())


def repeated_text(text: str | None, count: int) -> ExtensionArray:
    return to_strings(repeat_text(text, count))


def _selected_firms(run: Run, source: Source, selective: Sequence[str]) -> pd.Series:
    table = run.load(source, AWARD_COLUMNS, "awards")
    frame = table.frame
    for role in frame.columns:
        rows = frame.index[frame[role].isna()]
        run.ledger.add(table.name, rows, table.header_of(role), None, f"no {role}", "left out")
    frame = frame.dropna()
    if "method" not in frame:
        return frame["bidder"]
    methods = sorted(frame["method"].unique())
    if selective:
        for name in selective:
            if fold(name) not in map(fold, methods):
                raise InputError(f"No award has the method '{name}'.", remedy=near(name, methods[:20]))
        chosen = [method for method in methods if fold(method) in map(fold, selective)]
    else:
        chosen = [method for method in methods if any(stem in fold(method) for stem in _SELECTIVE)]
        for method in methods:
            if method not in chosen and not any(stem in fold(method) for stem in _OPEN):
                raise InputError(
                    f"It is not clear whether '{method}' is an open procedure.",
                    remedy="List the direct and invited ones with --selective-methods A,B.",
                    file=table.label,
                    row=int(frame.index[frame["method"] == method][0]),
                    column=table.header_of("method"),
                )
    return frame.loc[frame["method"].isin(chosen), "bidder"]


def type_codes(types: pd.Series) -> tuple[tuple[str, ...], Ints]:
    """The distinct types, in numeric order if all are numbers, and each row's position among them or -1."""
    codes, found = pd.factorize(types)
    names = sorted(found)
    if len(names) > _MOST_TYPES:
        raise InputError(
            f"The bids have {len(names):,} types, and at most {_MOST_TYPES} can be told apart.",
            remedy="Group the firms into a few types, or turn the column off with --column type=",
        )
    if pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").notna().all():
        names.sort(key=float)
    return tuple(names), np.array([*map(names.index, found), -1])[codes]


def handicaps(names: Sequence[str], preference: Mapping[str, float]) -> Floats:
    """What each type's preference adds to its score."""
    rates = np.zeros(len(names))
    for name, rate in preference.items():
        if name not in names:
            remedy = near(name, names) if len(names) > 1 else "Name the types with --column type=HEADER."
            raise InputError(f"--preference names the type '{name}', which no bid has.", remedy=remedy)
        rates[names.index(name)] = rate
    return np.log1p(-rates)
