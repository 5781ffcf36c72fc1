"""The record of every problem in the input and of what was done about it: problems.csv."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenderlab._data.sheet import Cells, cells_from_series, to_strings

_LONGEST_VALUE = 200
_SCHEMA = pa.schema(
    [(name, pa.int64() if name == "row" else pa.large_string())
     for name in ("table", "row", "column", "value", "problem", "action")]
)  # fmt: skip


class Ledger:
    """Problems in the order in which they were found."""

    def __init__(self) -> None:
        self._entries: list[pa.Table] = []

    def __len__(self) -> int:
        return sum(len(entry) for entry in self._entries)

    def add(self, table: str, rows: Any, column: str | None, values: Any, problem: str, action: str) -> None:
        """Record a problem once for each of `rows`, or once for the whole table if `rows` is None.

        `values` is one value for all the rows, one for each, or None.
        """
        if rows is None:
            numbers = pa.nulls(1 if np.ndim(values) == 0 else len(values), pa.int64())
        else:
            numbers = pa.array(np.atleast_1d(np.asarray(rows, dtype=np.int64)))
        count = len(numbers)
        if count == 0:
            return
        fields = [repeat_text(table, count), numbers, repeat_text(column, count), _shown(values, count)]
        fields += [repeat_text(problem, count), repeat_text(action, count)]
        self._entries.append(pa.table(fields, schema=_SCHEMA))

    def rows_about(self, table: str, column: str) -> np.ndarray:
        """The rows for which a problem with this column is on record."""
        entries = pa.concat_tables([_SCHEMA.empty_table(), *self._entries])
        about = pc.and_(pc.equal(entries["table"], table), pc.equal(entries["column"], column))
        return np.asarray(entries["row"].filter(about).drop_null().to_numpy())

    def to_frame(self) -> pd.DataFrame:
        table = pa.concat_tables([_SCHEMA.empty_table(), *self._entries])
        frame = pd.DataFrame({name: to_strings(table[name]) for name in _SCHEMA.names if name != "row"})
        frame.insert(1, "row", pd.array(table["row"].to_numpy(), dtype="Int64"))
        return frame


def repeat_text(text: str | None, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(text, pa.large_string()), count)


def _shown(values: Any, count: int) -> pa.Array:
    if isinstance(values, pa.Array):
        text = Cells(values).text()
    elif np.ndim(values) == 0:
        text = repeat_text(cells_from_series(pd.Series([values])).text()[0].as_py(), count)
    else:
        text = cells_from_series(pd.Series(values)).text()
    return pc.utf8_slice_codeunits(text, 0, _LONGEST_VALUE)
