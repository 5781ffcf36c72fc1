"""Words, tables and checks for a set of moment inequalities."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._inequalities.inference import Bounds, Inference
from tenderlab._report.parts import Check, Figure, Table, format_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHOD_NAMES = {
    "calibrated": "calibrated projection",
    "projection": "plain projection",
    "self-normalised": "the self-normalised test",
}
_FEW_MARKETS = 10


def span(low: float, high: float, spec: str | None = None) -> str:
    if math.isnan(low):
        return "empty"
    if math.isinf(low):
        return "any value" if math.isinf(high) else f"at most {format_cell(high, spec)}"
    if math.isinf(high):
        return f"at least {format_cell(low, spec)}"
    return f"{format_cell(low, spec)} to {format_cell(high, spec)}"


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f"; and {len(names) - most:,} more" if len(names) > most else ""
    return "; ".join(names[:most]) + more


def bounds_table(title: str, inference: Inference, *, headline: bool = True) -> Table:
    settings, bounds = inference.settings, inference.bounds
    columns = {
        "Parameter": list(bounds),
        "Estimated set": [span(b.set_low, b.set_high) for b in bounds.values()],
    }
    note = "The data do not say where in its set a parameter lies."
    if settings.has_intervals:
        columns[f"{100 * settings.level:g}% interval"] = [span(b.low, b.high) for b in bounds.values()]
        note += f" Intervals are by {METHOD_NAMES[settings.method]}."
    return Table(title, pd.DataFrame(columns), note=note, headline=headline)


def edges_table(inference: Inference) -> Table:
    def stopped(value: float, names: list[str]) -> str:
        return listed(names) if math.isfinite(value) else "nothing"

    rows = [
        (name, stopped(b.set_low, b.low_moments), stopped(b.set_high, b.high_moments))
        for name, b in inference.bounds.items()
        if b.set_shape != "empty"
    ]
    return Table(
        "Moments that set each end", pd.DataFrame(rows, columns=["Parameter", "Low end", "High end"])
    )


def bounds_figure(title: str, bounds: Mapping[str, Bounds]) -> Figure:
    caption = (
        "Thick bars are estimated sets and thin ones intervals. Those that are open or empty are not drawn."
    )
    return Figure(title, partial(_draw_bounds, bounds), caption)


def inference_checks(inference: Inference) -> list[Check]:
    checks = [_emptiness(inference), _openness(inference)]
    markets = inference.moments.markets
    if inference.settings.has_intervals and (few := int((markets < _FEW_MARKETS).sum())):
        detail = (
            f"{few:,} of {len(markets):,} moments are seen in fewer than {_FEW_MARKETS} markets. Intervals "
            "are widened for that, but their level is approximate."
        )
        checks.append(Check("Markets a moment", "note", detail))
    return checks


def _emptiness(inference: Inference) -> Check:
    name = "The moments agree"
    if not inference.conflict:
        return Check(name, "passed", "Some parameters meet every sample moment.")
    detail = f"The estimated set is empty: these moments cannot all hold: {listed(inference.conflict, 12)}."
    if inference.rejected:
        detail += " Sampling error does not explain it, so the model is rejected."
    elif inference.settings.has_intervals:
        detail += " Sampling error could explain it, but a wrong model also gives falsely short intervals."
    return Check(name, "warning", detail)


def _openness(inference: Inference) -> Check:
    name, reasons = "The set is bounded", []
    if inference.rejected or (inference.conflict and not inference.settings.has_intervals):
        return Check(name, "skipped", "The set is empty.")
    for parameter, b in inference.bounds.items():
        for side, value, end, moments in (
            ("below", b.set_low, b.low, b.low_moments),
            ("above", b.set_high, b.high, b.high_moments),
        ):
            if math.isinf(value):
                why = f"these moments hold however far it goes: {listed(moments, 4)}"
                reasons.append(
                    f"'{parameter}' is unbounded {side} ({why if moments else 'no moment has it'})."
                )
            elif math.isinf(end):
                which = f": {listed(moments, 4)}" if moments else ""
                reasons.append(f"The interval of '{parameter}' is open {side} (moments too noisy{which}).")
    if reasons:
        return Check(
            name, "warning", " ".join(reasons) + " Add or pool moments, or give --lower and --upper."
        )
    return Check(name, "passed", "Every parameter is bounded on both sides.")


def _draw_bounds(bounds: Mapping[str, Bounds], axes: Axes) -> None:
    for place, b in enumerate(bounds.values()):
        for low, high, width in ((b.low, b.high, 1.5), (b.set_low, b.set_high, 6)):
            if math.isfinite(high - low):
                axes.hlines(place, low, high, color="C0", linewidth=width)
    axes.set_yticks(range(len(bounds)), list(bounds))
    axes.set(ylim=(len(bounds) - 0.5, -0.5), xlabel="Value")
    axes.locator_params(axis="x", nbins=5)
