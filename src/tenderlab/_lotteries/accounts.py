"""Firms' yearly accounts and monthly outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._data.table import Source, Table
from tenderlab._errors import InputError
from tenderlab._lotteries.options import ALL_FIRMS, CONTRACT_SIZE, Options
from tenderlab._lotteries.panel import Panel
from tenderlab._lotteries.shocks import Lotteries, Periods
from tenderlab._lotteries.wild import note_wild_amounts
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.rows import Rows
from tenderlab._study.run import Run

FIRM_COLUMNS = (
    Column("firm", "id"),
    Column("year", "number"),
    Column("sales", "number"),
    Column("costs", "number"),
)
MONTHLY_COLUMNS = (Column("firm", "id"), Column("month", "date"))
OTHER_COSTS = "other costs"
_MANY_ABSENT = 0.3


@dataclass(frozen=True)
class Trait:
    """A column's values by firm and year; for text, positions in `levels`."""

    values: Floats
    levels: list[str] | None

    def earliest(self) -> Ints:
        """Each firm's first level on record, or -1."""
        first = self.values[np.arange(len(self.values)), np.isfinite(self.values).argmax(axis=1)]
        return np.nan_to_num(first, nan=-1).astype(np.int64)


@dataclass(frozen=True)
class Accounts:
    """Arrays by firm and year, NaN where unknown or before the firm is active. `base` is a column."""

    firms: pd.Index
    periods: Periods
    base: int
    active: Flags
    outcomes: dict[str, Floats]
    inputs: dict[str, Floats]
    instruments: dict[str, Floats]
    traits: dict[str, Trait]

    @property
    def sales(self) -> Floats:
        return self.outcomes["sales"]

    @property
    def costs(self) -> Floats:
        return self.outcomes["costs"]


def read_accounts(run: Run, source: Source, lotteries: Lotteries | None, options: Options) -> Accounts:
    """A firm is active from its first sales, costs or lottery."""
    table = run.load(source, FIRM_COLUMNS, "firms")
    rows = Rows(run, table)
    numbers, traits = _further_columns(table, options)
    rows.require("firm")
    year = rows.whole("year")
    firms = lotteries.firms if lotteries else pd.Index(table.frame["firm"].dropna().unique()).sort_values()
    used = [table.frame["sales"], table.frame["costs"], *numbers.values(), *traits.values()]
    panel = Panel(rows, firms, year, 12, used)
    sales, costs = (_amount(rows, role) for role in ("sales", "costs"))
    started = (panel.spread(sales) > 0) | (panel.spread(costs) > 0)
    for role in ("sales", "costs"):
        rows.leave_out(table.frame[role].isna(), role, f"no {role}", "the firm-year is treated as unknown")
    if lotteries:
        entered = np.full(len(firms), np.iinfo(np.int64).max)
        np.minimum.at(entered, lotteries.entrant, lotteries.month[lotteries.lottery] // 12)
        started |= entered[:, None] <= panel.periods.first + np.arange(panel.periods.count)
    active = np.maximum.accumulate(started, axis=1)
    levels = {name: series.to_numpy(float, na_value=np.nan) for name, series in numbers.items()}
    for name, values in levels.items():
        rows.note(np.isnan(values), name, f"no {name}", "left out wherever this column is needed")
    rows.finish()
    _note_absences(run, panel, active, options.missing)
    for warning in table.warnings:
        run.warn(warning)
    amounts = {"sales": sales, "costs": costs, "profits": sales - costs}
    amounts |= {
        name: levels[name] for name in [*options.inputs, *options.outcomes] if name not in ("sales", "costs")
    }
    outcomes = {name: panel.amounts(values, active, options.missing) for name, values in amounts.items()}
    return Accounts(
        firms=firms,
        periods=panel.periods,
        base=_base(panel, options.base_year),
        active=active,
        outcomes=outcomes,
        inputs=_inputs(outcomes, options),
        instruments={name: panel.spread(levels[name]) for name in options.instrument},
        traits={name: _trait(panel, series) for name, series in traits.items()},
    )


def _further_columns(table: Table, options: Options) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    names = [*options.inputs, *options.outcomes, *options.instrument]
    numbers = {name: table.extra(name, "number") for name in names}
    splits = [name for name in options.split if name != CONTRACT_SIZE]
    traits = {name: table.extra(name) for name in [*options.traits, *splits]}
    strata = None if options.randomised_within == ALL_FIRMS else options.randomised_within
    traits |= {name: table.extra(name, "text") for name in (options.sector, strata) if name}
    return numbers, traits


def _amount(rows: Rows, role: str) -> Floats:
    values = rows.numbers(role)
    if (values[rows.kept] < 0).sum() > (values[rows.kept] > 0).sum():
        raise InputError(
            f"Most {role} are negative.",
            remedy="Give sales and costs as positive amounts, in levels.",
            file=rows.table.label,
            column=rows.table.header_of(role),
        )
    rows.note(values < 0, role, f"negative {role}", "set to zero")
    note_wild_amounts(rows, role, values)
    return np.maximum(values, 0)


def _note_absences(run: Run, panel: Panel, active: Flags, missing: str) -> None:
    table, absent = panel.rows.table, panel.absent(active)
    years = panel.periods.first + np.arange(panel.periods.count)
    action = "sales and costs are taken as zero" if missing == "zero" else "left out"
    cells = [
        f"{name}, {year}"
        for name, year in zip(panel.firms[absent.nonzero()[0]], years[absent.nonzero()[1]], strict=True)
    ]
    run.ledger.add(table.name, None, table.header_of("year"), cells, "no row for an active firm", action)
    if not panel.covered.all():
        gaps = ", ".join(map(str, years[~panel.covered]))
        run.warn(f"{table.label} does not cover {gaps}. Changes that need these years are left out.")
    shares = absent.sum(axis=0) / np.maximum(active.sum(axis=0), 1)
    if missing == "zero" and shares.max() > _MANY_ABSENT:
        run.warn(
            f"In {years[shares.argmax()]}, {shares.max():.0%} of active firms have no accounts, which "
            "counts as no sales and no costs. If they did trade, use --missing drop."
        )
    unseen = np.asarray(~panel.filed.any(axis=1))
    if unseen.mean() > 0.05:
        run.warn(
            f"{unseen.sum():,} of {len(unseen):,} entrants have no accounts at all. Check that ids match."
        )


def _base(panel: Panel, year: int | None) -> int:
    if year is None:
        return 0
    years = panel.periods.first + np.flatnonzero(panel.covered)
    if year not in years:
        raise InputError(f"The accounts do not cover {year}.", remedy=f"Give a --base-year from {years[0]}.")
    return year - panel.periods.first


def _inputs(outcomes: dict[str, Floats], options: Options) -> dict[str, Floats]:
    """The named parts of costs, and what they leave."""
    inputs = {name: outcomes[name] for name in options.inputs}
    rest, total = outcomes["costs"] - sum(inputs.values()), np.nansum(outcomes["costs"])
    if np.nansum(np.minimum(rest, 0)) < -0.01 * total:
        raise InputError(
            "--inputs add up to more than costs.", remedy="Name separate parts of costs, in money."
        )
    if not inputs or np.nansum(np.abs(rest)) <= 1e-4 * total:
        return inputs
    if len(options.instrument) > 1:
        raise InputError(
            "The two --inputs do not add up to costs.", remedy="With two instruments, split all costs in two."
        )
    return inputs | {OTHER_COSTS: rest}


def _trait(panel: Panel, series: pd.Series) -> Trait:
    if pd.api.types.is_numeric_dtype(series):
        return Trait(panel.spread(series.to_numpy(float, na_value=np.nan)), None)
    codes, levels = pd.factorize(series.where(panel.rows.kept), sort=True)
    return Trait(panel.spread(np.where(codes < 0, np.nan, codes)), [str(level) for level in levels])


def read_monthly(
    run: Run, source: Source, accounts: Accounts, missing: str
) -> tuple[Periods, dict[str, Floats]]:
    """Every further column of numbers is an outcome. Firms count from the year in which they are active."""
    table = run.load(source, MONTHLY_COLUMNS, "monthly")
    rows = Rows(run, table)
    rows.require("firm", "month")
    columns = {header: table.extra(header) for header in table.spare_headers()}
    columns = {name: series for name, series in columns.items() if pd.api.types.is_numeric_dtype(series)}
    if not columns:
        raise InputError(
            "There is no outcome.", remedy="Add a column of numbers, such as sales.", file=table.label
        )
    dates = table.frame["month"].dt
    month = (12 * dates.year + dates.month - 1).to_numpy(float, na_value=np.nan)
    panel = Panel(rows, accounts.firms, month, 1, list(columns.values()))
    year = (panel.periods.first + np.arange(panel.periods.count)) // 12 - accounts.periods.first
    active = accounts.active[:, np.clip(year, 0, accounts.periods.count - 1)]
    active |= np.maximum.accumulate(panel.filed, axis=1)
    if absent := int(panel.absent(active).sum()):
        action = "outcomes are taken as zero" if missing == "zero" else "left out"
        run.ledger.add(table.name, None, None, f"{absent:,} firm-months", "no row for an active firm", action)
    outcomes = {}
    for name, series in columns.items():
        rows.note(series.isna(), name, f"no {name}", "left out wherever this column is needed")
        outcomes[name] = panel.amounts(series.to_numpy(float, na_value=np.nan), active, missing)
    rows.finish()
    for warning in table.warnings:
        run.warn(warning)
    return panel.periods, outcomes
