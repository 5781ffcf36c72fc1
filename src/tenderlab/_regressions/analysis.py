"""The `event-study` analysis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._regressions.events import EventEffects, estimate_path
from tenderlab._regressions.inputs import COLUMNS, read_panel
from tenderlab._regressions.report import ASSUMPTIONS, event_checks, path_figure
from tenderlab._report.parts import Report, Section, Table
from tenderlab._study.options import CommonOptions, check_count, flag
from tenderlab._study.result import Result
from tenderlab._study.rows import Rows
from tenderlab._study.run import Run

_HEADERS = {"std_error": "Std. error", "low": "95% low", "high": "95% high"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EventStudyResult(EventEffects, Result):
    """`effect` is the mean effect on treated rows, robust to staggered starts. `path` has it by period."""

    path: pd.DataFrame

    def _report(self) -> Report:
        outcome = "log outcome" if self._record.options["log"] else "outcome"
        shown = self.path.rename(columns=_HEADERS).rename(columns=str.capitalize)
        figure = path_figure(self.path, "Effect by period", f"Change in the {outcome}")
        return Report(
            title="Event study",
            findings=[
                f"After its start, the treatment changes the {outcome} by {self.effect:.3g} on average, "
                f"from an earlier mean of {self.baseline:.4g}. This rests on {self.treated_units:,} treated "
                f"units and {self.never_treated_units:,} that are never treated.",
                f"Two-way fixed effects, which staggered starts can bias, give {self.two_way_effect:.3g}.",
            ],
            sections=[
                Section("Before and after", [figure, Table("Effect by period since the start", shown)])
            ],
            checks=event_checks(self),
            assumptions=ASSUMPTIONS,
        )


def event_study(
    panel: Source,
    *,
    log: bool = False,
    controls: str | None = None,
    cluster: str | None = None,
    window: int = 4,
    anticipation: int = 0,
    **common: Unpack[CommonOptions],
) -> EventStudyResult:
    """Estimate the effect of a treatment that units start in different periods, and test for a pre-trend.

    `panel` has `unit`, `period` (a whole number), `outcome`, and either `start` (the first treated period,
    blank if there is none) or `treated` (1 from the start onward). `log` takes the outcome's logarithm.
    `controls` are formula terms, and errors cluster by unit or by the column `cluster`. `window` periods are
    shown on each side of the start, which `anticipation` moves earlier.
    """
    for name, text in (("controls", controls), ("cluster", cluster)):
        if text is not None and not isinstance(text, str):
            raise InputError(f"{flag(name)} cannot be {text!r}.", remedy="Give text.")
    window = check_count("window", window, least=1, most=100)
    anticipation = check_count("anticipation", anticipation, most=100)
    options = {
        "log": bool(log),
        "controls": controls,
        "cluster": cluster,
        "window": window,
        "anticipation": anticipation,
    }
    run = Run("event-study", options, common, columns=COLUMNS)
    rows = Rows(run, run.load(panel, COLUMNS, "panel"))
    sample = read_panel(rows, log=bool(log), controls=controls, cluster=cluster, anticipation=anticipation)
    effects, path = estimate_path(sample, window)
    for check in event_checks(effects):
        if check.verdict == "warning":
            run.warn(check.detail)
    return EventStudyResult(**vars(effects), path=path, _record=run.record())
