"""Which rows of a table a study may use, with a reason and a ledger entry for each of the others."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenderlab._data.table import Table
from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.run import Run

USED = "ok"


class Rows:
    """`kept` marks the rows still in use, and `codes` holds each row's position in `reasons`.

    Rows are given as a mask or as positions. The ledger shows no cell of a `private` table.
    The caller explains the rows outside `keep`.
    """

    def __init__(self, run: Run, table: Table, *, private: bool = False, keep: Flags | None = None) -> None:
        self.run, self.table, self.frame, self._private = run, table, table.frame, private
        self.codes: Ints = np.zeros(len(self.frame), dtype=np.int64)
        self.reasons = [USED]
        if keep is not None:
            self.mark(~keep, "left out")
        for reason, rows in table.excluded.groupby(table.excluded).groups.items():
            self.leave_out(self.frame.index.isin(rows), None, str(reason))

    @property
    def kept(self) -> Flags:
        return self.codes == 0

    @property
    def status(self) -> np.ndarray:
        """USED, or the reason why not, for each row."""
        return np.array(self.reasons, dtype=object)[self.codes]

    def _in_use(self, rows: Any) -> Ints:
        given = np.asarray(rows)
        if given.dtype.kind == "i" or not given.size:
            at = given.astype(np.int64, copy=False)
            return at[self.codes[at] == 0]
        return np.flatnonzero(given.astype(bool, copy=False) & self.kept)

    def note(self, faulty: Any, role: str | None, problem: str, action: str) -> int:
        """Record a problem with those of the rows that are still in use, and count them."""
        at = self._in_use(faulty)
        if len(at):
            header = None if role is None else self.table.header_of(role)
            shown = role in self.frame and not self._private
            values = self.frame[role].iloc[at] if shown else None
            self.run.ledger.add(self.table.name, self.frame.index[at], header, values, problem, action)
        return len(at)

    def mark(self, rows: Any, reason: str) -> None:
        """Stop using rows that are already in the ledger, or that are no problem."""
        if len(at := self._in_use(rows)):
            if reason not in self.reasons:
                self.reasons.append(reason)
            self.codes[at] = self.reasons.index(reason)

    def leave_out(self, faulty: Any, role: str | None, problem: str, action: str = "left out") -> int:
        count = self.note(faulty, role, problem, action)
        self.mark(faulty, problem)
        return count

    def refuse(self, faulty: Any, role: str | None, message: str, remedy: str) -> None:
        """Stop at the first faulty row, if there is one."""
        if len(at := self._in_use(faulty)):
            raise InputError(
                message + (f" {len(at):,} rows are affected." if len(at) > 1 else ""),
                remedy=remedy,
                file=self.table.label,
                row=int(self.frame.index[at[0]]),
                column=self.table.header_of(role) if role else None,
            )

    def require(self, *roles: str) -> None:
        for role in roles:
            self.leave_out(self.frame[role].isna(), role, f"no {role}")

    def numbers(self, role: str, default: float = np.nan) -> Floats:
        """A role's values, or `default` throughout if the table lacks it."""
        if role not in self.frame:
            return np.full(len(self.frame), default)
        return self.frame[role].to_numpy(float, na_value=np.nan, copy=True)

    def positive(self, role: str) -> Floats:
        """The column, after leaving out the rows in which it is not a positive number."""
        values = self.numbers(role)
        self.require(role)
        self.leave_out(~(np.isfinite(values) & (values > 0)), role, f"{role} is zero or negative")
        return values

    def whole(self, role: str) -> Floats:
        values = self.numbers(role)
        self.require(role)
        self.leave_out((values != np.round(values)) | (np.abs(values) > 1e9), role, "not a whole number")
        return values

    def unreadable(self, role: str) -> Flags:
        """Rows whose cell was written, but is missing because it could not be read."""
        noted = self.run.ledger.rows_about(self.table.name, self.table.header_of(role))
        return np.asarray(self.frame.index.isin(noted) & self.frame[role].isna())

    def commonest_reason(self) -> str:
        return self.reasons[int(np.bincount(self.codes)[1:].argmax()) + 1]

    def finish(self) -> Flags:
        """The rows in use, of which there must be some."""
        lost = int((~self.kept).sum())
        if not self.kept.any():
            raise InputError(
                f"No row can be used. The commonest reason: {self.commonest_reason()}.",
                remedy="Check the columns (--column).",
                file=self.table.label,
            )
        if lost > 0.05 * len(self.kept):
            self.run.warn(
                f"{self.table.label}: {lost:,} of {len(self.kept):,} rows were left out. The commonest "
                f"reason: {self.commonest_reason()}."
            )
        return self.kept
