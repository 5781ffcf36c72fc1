"""The `inequalities` analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._inequalities import report
from tenderlab._inequalities.criteria import accepts, statistic
from tenderlab._inequalities.inference import Bounds, Inference, checked_settings, infer
from tenderlab._inequalities.moments import build_moments, checked_values, parameter_limits
from tenderlab._numerics.arrays import Floats
from tenderlab._report.parts import Report, Section
from tenderlab._study.options import CommonOptions, as_names
from tenderlab._study.result import Result
from tenderlab._study.rows import Rows
from tenderlab._study.run import Run

COLUMNS = (Column("market", "id"), Column("moment", "id"), Column("bound", "number"))
_MOST_PARAMETERS = 50
_ASSUMPTIONS = (
    "In the population, each moment's mean of terms times parameters is at most its mean bound.",
    "Markets are independent. Rows of one market may depend on each other in any way.",
    "Terms and bounds are data: any error from estimating them is not counted.",
)


@dataclass(frozen=True)
class PointTest:
    """The largest t-ratio and its critical value, both on the standard normal scale."""

    statistic: float
    critical_value: float
    rejected: bool


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InequalitiesResult(Result):
    """`status` describes the estimated set; `rejected` says that the confidence set is empty too.

    `conflict` names moments that cannot all hold. `test` is the test of the point that was given.
    """

    status: str
    rejected: bool
    parameters: dict[str, Bounds]
    conflict: list[str]
    test: PointTest | None
    intervals: pd.DataFrame
    moments: pd.DataFrame
    _inference: Inference

    def _report(self) -> Report:
        inference, level = self._inference, f"{100 * self._inference.settings.level:g}%"
        findings = [
            f"The estimated set is {self.status}."
            + (f" The model is rejected at the {level} level." if self.rejected else "")
        ]
        if self.test:
            findings.append(
                f"The given point is {'rejected' if self.test.rejected else 'not rejected'} at the {level} "
                f"level: the statistic is {self.test.statistic:.2f} and its critical value "
                f"{self.test.critical_value:.2f}."
            )
        blocks = [
            report.bounds_table("Parameters", inference),
            report.bounds_figure("Bounds", self.parameters),
        ]
        edges = [] if self.conflict else [report.edges_table(inference)]
        return Report(
            "Moment inequalities",
            findings,
            [Section("Bounds", [*blocks, *edges])],  # type: ignore[list-item]
            report.inference_checks(inference),
            _ASSUMPTIONS,
        )


def inequalities(
    table: Source,
    *,
    parameters: str | Sequence[str] | None = None,
    method: str = "calibrated",
    level: float = 0.95,
    lower: Mapping[str, float] | None = None,
    upper: Mapping[str, float] | None = None,
    test: Mapping[str, float] | None = None,
    bootstrap: int = 1001,
    **common: Unpack[CommonOptions],
) -> InequalitiesResult:
    """Bound parameters that satisfy linear inequalities on average.

    Each row is one observation of a `moment` in a `market`. It has a `bound`, and a column for each of
    `parameters` (by default, every other column) that holds the term multiplying it. Within each moment, the
    mean of terms times parameters is at most the mean bound. `lower` and `upper` are limits known beforehand,
    and `test` is a value for every parameter, to be tested.
    """
    settings = checked_settings(method, level, bootstrap)
    options = {"parameters": as_names(parameters), "method": method, "level": level, "bootstrap": bootstrap}
    run = Run(
        "inequalities", {**options, "lower": lower, "upper": upper, "test": test}, common, columns=COLUMNS
    )
    rows = Rows(run, run.load(table, COLUMNS, "table"))
    names = list(dict.fromkeys(as_names(parameters) or rows.table.spare_headers()))
    frame, terms = _read(rows, names)
    limits = parameter_limits(names, lower or {}, upper or {})
    moments = build_moments(
        terms, frame["bound"].to_numpy(float), frame["moment"], frame["market"], names, limits
    )
    inference = infer(run, moments, settings)
    for check in report.inference_checks(inference):
        if check.verdict == "warning":
            run.warn(check.detail)
    ends = [(name, b.set_low, b.set_high, b.low, b.high) for name, b in inference.bounds.items()]
    return InequalitiesResult(
        _record=run.record(),
        status=inference.status,
        rejected=inference.rejected,
        parameters=inference.bounds,
        conflict=inference.conflict,
        test=_test_point(inference, test) if test else None,
        intervals=pd.DataFrame(ends, columns=["parameter", "set_low", "set_high", "low", "high"]),
        moments=inference.moment_table(),
        _inference=inference,
    )


def _read(rows: Rows, names: list[str]) -> tuple[pd.DataFrame, Floats]:
    if not 0 < len(names) <= _MOST_PARAMETERS:
        raise InputError(
            f"There are {len(names)} parameters.",
            remedy=f"Give 1 to {_MOST_PARAMETERS} columns of terms, and name them with --parameters.",
        )
    table, frame = rows.table, rows.table.frame
    terms = np.column_stack([table.extra(name, "number").to_numpy(float, na_value=np.nan) for name in names])
    for message in table.warnings:
        rows.run.warn(message)
    for role in ("market", "moment", "bound"):
        rows.leave_out(frame[role].isna().to_numpy(), role, f"the {role} is missing")
    for name, column in zip(names, terms.T, strict=True):
        rows.leave_out(np.isnan(column), name, "a term is missing (write 0 where a parameter has no part)")
    markets = frame["market"].where(rows.kept).groupby(frame["moment"]).transform("nunique")
    rows.leave_out(
        (markets == 1).to_numpy(bool, na_value=False), "moment", "the moment is seen in one market"
    )
    used = rows.finish()
    return frame[used], terms[used]


def _test_point(inference: Inference, values: Mapping[str, float]) -> PointTest:
    criterion, moments = inference.criterion, inference.moments
    given = checked_values("test", values, moments.parameters)
    if criterion is None or len(given) < len(moments.parameters):
        raise InputError(
            "--test needs a value for every parameter, and bootstrap draws or the self-normalised method.",
            remedy=f"Give each of: {', '.join(moments.parameters)}.",
        )
    point = np.array([given[name] for name in moments.parameters]) / moments.unit
    critical = criterion.critical_level(point, None)
    return PointTest(statistic(criterion, point), critical, not accepts(criterion, point))
