"""The figure, checks and assumptions that go with any event study."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._regressions.events import EventEffects
from tenderlab._report.charts import percent_axis
from tenderlab._report.parts import Check, Figure, format_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_TREATED = 20

ASSUMPTIONS = (
    "Without the treatment, treated and untreated units would have followed parallel paths. A pre-trend test "
    "can contradict this, but cannot prove it.",
    "The treatment has no effect before its start, and none on other units.",
)


def path_figure(
    path: pd.DataFrame, title: str, label: str, *, unit: str = "Periods", percent: bool = False
) -> Figure:
    def draw(axes: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        for name, legend, shift, colour in (
            ("robust", "Robust", -0.1, "C0"),
            ("two-way", "Two-way fixed effects", 0.1, "C4"),
        ):
            points = path[path["estimator"] == name]
            axes.plot(
                points["period"] + shift, points["estimate"], "o", color=colour, label=legend, markersize=4
            )
            axes.vlines(points["period"] + shift, points["low"], points["high"], color=colour)
        axes.axhline(0, color="C6", linewidth=0.8)
        axes.axvline(-0.5, color="C6", linewidth=0.8, linestyle=":")
        axes.set(xlabel=f"{unit} since the start", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if percent:
            percent_axis(axes.yaxis)
        axes.margins(y=0.15)
        axes.legend(loc="upper left", ncols=2, borderaxespad=0)

    caption = (
        "Bars are 95% intervals. Robust leads are measured from untreated periods before the window; two-way "
        "coefficients from the period before the start."
    )
    return Figure(title, draw, caption)


def event_checks(effects: EventEffects, units: str = "units") -> list[Check]:
    checks = [_pre_trend(effects)]
    if effects.treated_units < _FEW_TREATED:
        detail = (
            f"The effect rests on {effects.treated_units} treated {units}, so its interval is rough at best."
        )
        checks.append(Check("Sample", "warning", detail))
    if effects.uncompared_rows:
        detail = (
            f"{effects.uncompared_rows:,} treated observations are not in the robust estimate: they belong "
            f"to {units} never seen untreated, or to periods in which all are treated."
        )
        checks.append(Check("Comparison", "note", detail))
    robust, two_way = effects.effect, effects.two_way_effect
    if robust.std_error and abs(robust.estimate - two_way.estimate) > 2 * robust.std_error:
        detail = (
            f"Two-way fixed effects disagree with the robust estimate. They use {units} that are already "
            "treated as controls, which misleads when effects change over time."
        )
        checks.append(Check("Estimators", "note", detail))
    return checks


def _pre_trend(effects: EventEffects) -> Check:
    test = effects.pre_trend
    if math.isnan(test.p_value):
        return Check(
            "Pre-trend", "skipped", "There are too few periods before the start, or too few clusters."
        )
    figures = f"{test.restrictions} lead{'s' * (test.restrictions > 1)}, {format_p(test.p_value)}"
    if test.p_value < 0.05:
        detail = (
            f"The paths differ before the start ({figures}), so the effect may be a trend or anticipation."
        )
        return Check("Pre-trend", "warning", detail)
    return Check("Pre-trend", "passed", f"No difference in paths is found before the start ({figures}).")
