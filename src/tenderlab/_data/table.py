"""The one way in: a source and the roles that a study needs become a checked table."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenderlab._data.dates import parse_dates, proven_orders
from tenderlab._data.headers import fold, listing, names_amount_of, near_matches, positions, unnamed
from tenderlab._data.labels import parse_flags, parse_ids, parse_text
from tenderlab._data.ledger import Ledger
from tenderlab._data.numbers import looks_numeric, parse_numbers, proven_marks
from tenderlab._data.options import ReadOptions, checked_options
from tenderlab._data.parsing import Context, Parsed, distinct, is_missing_mark, trimmed
from tenderlab._data.schema import Column
from tenderlab._data.sheet import Cells, Sheet, mask
from tenderlab._data.sources import located, open_sheet
from tenderlab._data.vocabulary import SYNONYMS
from tenderlab._errors import InputError

# A polars frame is accepted too; it is left to Any so that polars need not be installed.
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Any

_PARSERS: dict[str, Callable[[Cells, Context], Parsed]] = {
    "id": parse_ids,
    "text": parse_text,
    "number": parse_numbers,
    "flag": parse_flags,
    "date": parse_dates,
}
_EXPECTED = {"number": "numbers", "flag": "yes or no (1 or 0)", "date": "dates"}
_NO_LIMIT = {"number": r"\+?inf(?:inity)?", "date": r"\+?infinity|9999(?:1231|\D.*)?|.*\D9999(?:\D.*)?"}


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    name: str,
    mapping: Mapping[str, str],
    options: ReadOptions,
    ledger: Ledger,
) -> Table:
    """Read a file or a frame and parse the columns that play a role.

    `mapping` gives the user's header for a role; an empty one turns an optional role off.
    """
    options = checked_options(options)
    sheet = open_sheet(source, options, [str(mapping.get(column.name, column.name)) for column in columns])
    return Table(sheet, columns, name=name, mapping=mapping, options=options, ledger=ledger)


class Table:
    """A source's rows, indexed by the numbers that the user sees.

    `frame` has a column for each role that is present. A cell that could not be read is missing there and
    has a ledger row. `excluded` gives the reason for each row that the source itself rules out.
    `warnings` can grow when `extra` reads another column. `reading` says how the file was read.
    """

    def __init__(
        self,
        sheet: Sheet,
        columns: Sequence[Column],
        *,
        name: str,
        mapping: Mapping[str, str],
        options: ReadOptions,
        ledger: Ledger,
    ) -> None:
        self.name = name
        self.label = sheet.label or f"the {name} data frame"
        self.checksum = sheet.checksum
        self.headers = list(sheet.headers)
        self.reading = dict(sheet.reading)
        self.warnings = [f"{self.label}: {warning}" for warning in sheet.warnings]
        self._sheet, self._options, self._ledger = sheet, options, ledger
        self._index = pd.Index(sheet.rows, name="row")
        self._parsed: dict[tuple[int, str], pd.Series] = {}
        for note in sheet.notes:
            ledger.add(name, note.rows, note.column, note.values, note.problem, note.action)
        with located(self.label):
            self._places = self._locate(columns, mapping)
            if not len(sheet.rows):
                raise InputError("The table has a header but no rows of data.")
            present = [column for column in columns if column.name in self._places]
            self._kinds = {column.name: column.kind for column in present}
            self._sensitive = {self._places[column.name] for column in present if column.sensitive}
            self._open_ended = {self._places[column.name] for column in present if column.open_ended}
            parsed = {column.name: self._parse(self._places[column.name], column.kind) for column in present}
            self.frame = pd.DataFrame(parsed, index=self._index, copy=False)
            self.excluded = self._exclusions()
            if "bid" in self.frame and "bid" not in mapping:
                self._doubt_bids()
            if "auction" in self.frame and self.frame["auction"].count() < 0.7 * len(self.frame):
                self.warnings.append(
                    f"{self.label}: many rows have no {self.header_of('auction')!r}. If it is written only "
                    "on each auction's first row, fill it down."
                )

    def header_of(self, role: str) -> str:
        """The user's name for a role; the role itself if it is absent."""
        return self.headers[self._places[role]] if role in self._places else role

    def has(self, name: str) -> bool:
        """Whether `extra` would find this role or header."""
        return fold(name) in map(fold, [*self._places, *self.headers])

    def extra(self, name: str, kind: str = "auto") -> pd.Series:
        """Any column, by role or by header. "auto" gives numbers if it holds numbers, and text otherwise."""
        with located(self.label):
            role = self._role_named(name)
            place = self._places[role] if role else self._find(name)
            if place is None:
                raise InputError(f"There is no column {name!r}.", remedy=self._suggestion(name))
            if kind == "auto":
                kind = self._kinds[role] if role else self._likely_kind(place)
            return self._parse(place, kind).rename(name)

    def spare_headers(self) -> list[str]:
        """The headers of the columns that play no role. A separator at the end of each line makes none."""
        taken = set(self._places.values())
        return [
            header
            for place, header in enumerate(self.headers)
            if place not in taken
            and (header != unnamed(place) or not self._sheet.columns[place].blank().all())
        ]

    def peek(self, header: str, kind: str) -> pd.Series | None:
        """A column that is only being tried: no ledger row, no warning, and None if it is not of the kind."""
        cells = self._sheet.columns[self.headers.index(header)]
        try:
            parsed = _PARSERS[kind](cells, Context(header, cells, self._sheet.rows, self._options))
        except InputError:
            return None
        series = pd.Series(parsed.values, index=self._index, copy=False)
        return series if series.count() > sum(faulty.sum() for faulty in parsed.faults.values()) else None

    def repeats(self, places: np.ndarray) -> np.ndarray:
        """Which of the rows at these positions equal an earlier one of them in every column of the source."""
        group = np.zeros(len(places), np.int64)
        for cells in self._sheet.columns:
            codes = pc.dictionary_encode(trimmed(cells.take(places).text()), null_encoding="encode").indices
            group = pd.factorize(group * len(places) + codes.to_numpy())[0]
        return np.asarray(pd.Index(group).duplicated())

    def _role_named(self, name: str) -> str | None:
        if name in self._places:
            return name
        role = next((role for role in self._places if fold(role) == fold(name)), None)
        return None if name in self.headers and self.header_of(role or "") != name else role

    def _find(self, name: str) -> int | None:
        found = positions(name, self.headers)
        columns = self._sheet.columns
        if any(not columns[place].values.equals(columns[found[0]].values) for place in found[1:]):
            raise InputError(
                f"Columns {' and '.join(str(place + 1) for place in found[:5])} are all named {name!r}, and "
                "their cells differ.",
                remedy="Rename or remove all but one.",
            )
        return found[0] if found else None

    def _locate(self, columns: Sequence[Column], mapping: Mapping[str, str]) -> dict[str, int]:
        places, missing = {}, {}
        for column in columns:
            header = str(mapping.get(column.name, column.name))
            place = self._find(header) if header else None
            if place is not None:
                places[column.name] = place
            elif column.required or (header and column.name in mapping):
                missing[column.name] = header or column.name
        if not missing:
            return places
        names = [repr(h) if h == role else f"{h!r} (given for {role})" for role, h in missing.items()]
        message = f"There is no column {' and no column '.join(names)}."
        if not places and any(column.sensitive for column in columns):
            # With no header row, the "headers" would be somebody's name and id.
            raise InputError(
                message, remedy="Check the header row, and name yours with --column ROLE=HEADER."
            )
        if len(self.headers) == 1 and "delimiter" in self.reading:
            remedy = f"The only column is {listing(self.headers)}. If that is several, set --delimiter."
            raise InputError(message, remedy=remedy)
        hints = []
        for role, header in missing.items():
            near = near_matches(header, self.headers) or near_matches(role, self.headers)
            if near:
                others = f" (or {listing(near[1:])})" if near[1:] else ""
                hints.append(f'--column "{role}={near[0]}"{others}')
        advice = f"Perhaps {' '.join(hints)}." if hints else "Name yours with --column ROLE=HEADER."
        raise InputError(message, remedy=f"{advice} The columns are {listing(self.headers)}.")

    def _doubt_bids(self) -> None:
        """Beside a column such as Bid_value, one called Bid often only numbers the bids."""
        rival = next((header for header in self.spare_headers() if names_amount_of("bid", header)), None)
        if rival is None:
            return
        header, bids = self.header_of("bid"), self.frame["bid"].dropna()
        remedy = f'Say which holds the amounts: --column "bid={rival}" or --column "bid={header}".'
        if (bids % 1 == 0).all():
            raise InputError(
                f"Column {header!r} may number the bids, and {rival!r} hold them.", remedy=remedy
            )
        self.warnings.append(f"{self.label}: bids were read from {header!r}, not from {rival!r}. {remedy}")

    def _suggestion(self, name: str) -> str:
        near = near_matches(name, [*self.headers, *self._places])
        return (
            f"Did you mean {listing(near)}? " if near else ""
        ) + f"The columns are {listing(self.headers)}."

    def _likely_kind(self, place: int) -> str:
        cells = self._sheet.columns[place]
        if cells.categorical or pa.types.is_timestamp(cells.values.type):
            return "text"
        if not cells.is_text:
            return "number"
        step = max(1, len(cells.values) // 20_000)
        text, codes = distinct(cells.values[::step])
        written = ~is_missing_mark(text)[codes]
        if not written.any():
            return "number"
        # Zeros in front mark a code, such as a district's.
        if mask(pc.match_substring_regex(text, r"^0\d+$")).any():
            return "text"
        return "number" if looks_numeric(text)[codes][written].mean() > 0.5 else "text"

    def _witnesses(self, place: int, proves: Callable[[Cells], set[str]]) -> dict[str, str]:
        found: dict[str, str] = {}
        for other, cells in enumerate(self._sheet.columns[:200]):
            if other != place:
                for convention in proves(cells):
                    found.setdefault(convention, self.headers[other])
        return found

    def _parse(self, place: int, kind: str) -> pd.Series:
        if (place, kind) in self._parsed:
            return self._parsed[place, kind]
        cells, header = self._sheet.columns[place], self.headers[place]
        context = Context(header, cells, self._sheet.rows, self._options, place in self._sensitive)
        context.marks_elsewhere = lambda: self._witnesses(place, proven_marks)
        context.orders_elsewhere = lambda: self._witnesses(place, proven_orders)
        parsed = _PARSERS[kind](cells, context)
        series = pd.Series(parsed.values, index=self._index, copy=False)
        for problem, faulty in parsed.faults.items():
            if faulty.any() and place in self._open_ended and kind in _NO_LIMIT:
                written = trimmed(cells.text()).to_pandas().astype("string").str.lower()
                faulty = faulty & ~written.str.fullmatch(_NO_LIMIT[kind]).to_numpy(bool, na_value=False)
            if not faulty.any():
                continue
            at = np.flatnonzero(faulty)
            if (
                problem.startswith("not ")
                and len(at) > series.count()
                and (len(at) > 2 or not series.count())
            ):
                raise context.error(
                    at[0],
                    f"The column should hold {_EXPECTED[kind]}, but {len(at):,} of its cells do not, such "
                    f"as {context.show(at[0])}.",
                    "Check that it is the right column (--column), and any --decimal or --date-order.",
                )
            values = None if context.sensitive else cells.take(at).text()
            self._ledger.add(self.name, self._sheet.rows[at], header, values, problem, "read as missing")
        self.warnings += [f"{self.label}: {warning}" for warning in context.warnings]
        for convention, way in context.conventions.items():
            self.reading.setdefault(convention, {})[header] = way
        self._parsed[place, kind] = series
        return series

    def _exclusions(self) -> pd.Series:
        """The source's own, or else the rows that a currency column puts outside --currency."""
        if self._sheet.excluded is not None:
            return self._sheet.excluded
        other = np.zeros(len(self._index), bool)
        names = ("currency", *SYNONYMS["currency"])
        place = next((place for place, header in enumerate(self.headers) if fold(header) in names), None)
        if place is not None:
            currencies = self._parse(place, "text").str.upper()
            found, wanted = sorted(currencies.dropna().unique()), self._options.get("currency")
            if wanted and found and wanted not in found:
                raise InputError(f"No row is in {wanted}.", remedy=f"The currencies are {listing(found)}.")
            if wanted:
                other = (currencies != wanted).to_numpy(bool, na_value=False)
            elif len(found) > 1:
                self.warnings.append(
                    f"{self.label}: column {self.headers[place]!r} names several currencies "
                    f"({listing(found, 6)}), and amounts are not converted. Keep one with --currency."
                )
        return pd.Series("in another currency", index=self._index[other], dtype="string")
