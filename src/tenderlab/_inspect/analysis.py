"""`inspect`."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from tenderlab._data.headers import fold
from tenderlab._data.options import checked_options
from tenderlab._data.sheet import Sheet
from tenderlab._data.sources import open_sheet
from tenderlab._data.table import Source, Table
from tenderlab._inspect.advice import draft_study, supported_analyses
from tenderlab._inspect.bids import REPORTED, BidSurvey, survey_bids
from tenderlab._inspect.catalogue import ALL_COLUMNS, BIDS
from tenderlab._inspect.guess import Guess, guess_layouts, lot_column
from tenderlab._inspect.profile import Profile, profile_columns
from tenderlab._inspect.result import Inspection
from tenderlab._study.options import CommonOptions, check_choice
from tenderlab._study.run import Run

_MOST_NAMES = 500_000


def inspect(file: Source, *, winner: str | None = None, **common: Unpack[CommonOptions]) -> Inspection:
    """Read a file as any analysis would, guess its columns' roles, and list its problems.

    `file` is a path or a data frame. `winner` ("lowest" or "highest") is judged from the bids if left out.
    `columns={"bid": "Monto"}` overrules a guess, and `columns={"type": ""}` turns a role off.
    """
    if winner is not None:
        check_choice("winner", winner, ("lowest", "highest"))
    run = Run("inspect", {"winner": winner}, common, columns=ALL_COLUMNS)
    given = {role.rpartition(".")[2]: header for role, header in run.mapping.items()}
    options = checked_options(run.reading)
    sheet = open_sheet(file, options, [*given.values(), *(column.name for column in ALL_COLUMNS)])
    profiles = profile_columns(sheet)
    guesses = guess_layouts(profiles, given)
    guess = guesses[0]
    roles = {c.name: guess.roles[c.name].header for c in guess.layout.columns if c.name in guess.roles}
    mapping = {column.name: "" for column in guess.layout.columns} | roles | given
    table = Table(
        sheet, guess.layout.columns, name="file", mapping=mapping, options=options, ledger=run.ledger
    )
    run.note_input("file", file, table.label, table.checksum, rows=len(table.frame))
    _note_unusable_rows(run, table, guess)
    survey = survey_bids(table, winner, run.ledger) if guess.layout is BIDS else None
    for warning in [*table.warnings, *(_doubts(survey, guess, profiles) if survey else ()), *_respelt(table)]:
        run.warn(warning)
    analyses = supported_analyses(guesses, survey, profiles)
    path = str(Path(file).expanduser().resolve()) if isinstance(file, str | os.PathLike) else None
    settings = {**options, **({"winner": survey.winner} if survey else {})}
    first, study = draft_study(guess, analyses, path, settings, given, profiles)
    counts = {"rows": len(table.frame)}
    if survey:
        counts |= {"auctions": len(survey.sizes), "contested_auctions": survey.contested}
        counts |= {} if survey.bidders is None else {"bidders": survey.bidders}
    return Inspection(
        reading=table.reading,
        layout=guess.layout.name,
        roles=roles,
        counts=counts | {"problems": len(run.ledger)},
        winner=survey.winner if survey else None,
        faults=survey.faults if survey else {},
        analyses=analyses,
        study=study,
        columns=_column_table(profiles, roles),
        _first_analysis=first,
        _survey=survey,
        _flattened=_flattened(sheet) if sheet.reading["format"] == "OCDS" else None,
        _record=run.record(),
    )


def _note_unusable_rows(run: Run, table: Table, guess: Guess) -> None:
    for reason, rows in table.excluded.groupby(table.excluded).groups.items():
        run.ledger.add(table.name, rows, None, None, str(reason), "left out")
    for role in guess.layout.required:
        header = table.header_of(role)
        empty = table.frame.index[table.frame[role].isna()]
        if len(empty):
            explained = np.concatenate([run.ledger.rows_about(table.name, header), table.excluded.index])
            run.ledger.add(table.name, empty.difference(explained), header, None, f"no {role}", REPORTED)


def _doubts(survey: BidSurvey, guess: Guess, profiles: Sequence[Profile]) -> list[str]:
    doubts = []
    if lots := lot_column(profiles, guess):
        doubts.append(
            f"Column {lots!r} varies within auctions. If each lot is awarded on its own, make one id from "
            "both columns and use it as the auction."
        )
    elif survey.format == "english":
        doubts.append(
            f"{survey.repeat_share:.0%} of the bids repeat a firm within an auction. Either the auctions "
            "were open, or each holds several lots that need ids of their own."
        )
    typical = np.median(survey.ratios) if len(survey.ratios) else 1
    if not 0.3 < typical < 3:
        doubts.append(f"The median bid is {typical:.3g} times its estimate. Check that their units agree.")
    return doubts


def _respelt(table: Table) -> list[str]:
    """Ids are taken as written, so one firm spelt in two ways counts as two."""
    role = next((role for role in ("bidder", "firm") if role in table.frame), None)
    if role is None:
        return []
    names = table.frame[role].dropna().unique()[:_MOST_NAMES]
    alike = len(names) - len({re.sub(r"\W", "", fold(name)).lstrip("0") for name in names})
    warning = (
        f"{alike:,} id(s) in {table.header_of(role)!r} differ from another only in case, accents, "
        "punctuation or leading zeros. They count as different firms; if they are not, respell them."
    )
    return [warning] if alike else []


def _column_table(profiles: Sequence[Profile], roles: Mapping[str, str]) -> pd.DataFrame:
    role_of = {header: role for role, header in roles.items()}
    rows = [(p.header, role_of.get(p.header), p.holds, p.filled) for p in profiles]
    return pd.DataFrame(rows, columns=["column", "role", "holds", "filled"])


def _flattened(sheet: Sheet) -> pd.DataFrame:
    columns = zip(sheet.headers, sheet.columns, strict=True)
    frame = pd.DataFrame({name: pd.arrays.ArrowExtensionArray(c.stored) for name, c in columns}, copy=False)
    frame.insert(0, "row", sheet.rows)
    if sheet.excluded is not None:
        frame["left_out"] = sheet.excluded.reindex(sheet.rows).array
    return frame
