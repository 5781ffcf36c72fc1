"""What a reader must know before trusting the figures."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tenderlab._lotteries.efficiency import SIZE
from tenderlab._lotteries.responses import NO_SPLIT
from tenderlab._lotteries.study import Study
from tenderlab._lotteries.wedges import FEWEST_ROWS, ROWS_A_BIN
from tenderlab._regressions.fit import WEAK_BELOW
from tenderlab._report.parts import Check, format_p

# Below this, costs do not respond at the 5% level, and the local fits would be least squares in disguise.
_NO_FIRST_STAGE = 3.84
# Several checks of chance run on every study, so each warns only at 1%.
_SUSPICIOUS = 0.01
_WEAK_SALES_SHARE = 0.25
_MANY_COLLINEAR = 0.1
_MANY_REVERSALS = 0.1
_MATERIAL_GAP = 0.03


def why_no_wedges(first_stage_f: float, rows: int) -> str | None:
    if first_stage_f < _NO_FIRST_STAGE:
        return f"The first stage is too weak (F = {first_stage_f:.1f}): the shocks do not visibly move costs."
    if rows < FEWEST_ROWS:
        return f"Wedges need {FEWEST_ROWS} changes with base-year sales and moving costs; there are {rows}."
    return None


def lottery_checks(study: Study) -> list[Check]:
    return [*_chance_checks(study), first_stage_check(study), *_test_checks(study), *_wedge_checks(study)]


def first_stage_check(study: Study) -> Check:
    name, statistic = "First stage", study.first_stage_f
    if statistic < WEAK_BELOW:
        effect = "no wedges are estimated" if statistic < _NO_FIRST_STAGE else "wedges lean to least squares"
        detail = f"The first stage is weak (F = {statistic:.1f}): {effect}, and the tests have little power."
        return Check(name, "warning", detail)
    if study.wedges:
        bins = study.wedges.bins
        share = bins["sales_share"][bins["first_stage_f"] < WEAK_BELOW].sum()
        weak = [part for part, value in study.wedges.first_stages.items() if not value >= WEAK_BELOW]
        weak += [f"bins with {share:.0%} of sales"] if share > _WEAK_SALES_SHARE else []
        if weak:
            detail = (
                f"The first stage is weak (F below 10) for {', '.join(weak)}: their wedges lean to "
                "least squares."
            )
            return Check(name, "warning", detail)
    return Check(name, "passed", f"The shocks move costs (F = {statistic:,.0f}).")


def _by_chance(name: str, p_value: float, passed: str, failed: str) -> Check:
    if math.isnan(p_value):
        return Check(name, "skipped", "There are too few earlier years or firms.")
    if p_value < SIZE:
        return Check(name, "warning" if p_value < _SUSPICIOUS else "note", failed.format(format_p(p_value)))
    return Check(name, "passed", passed.format(format_p(p_value)))


def _chance_checks(study: Study) -> Iterator[Check]:
    if fair := study.fair_draws:
        cause = "one firm wins too often"
        if fair.p_dispersion < fair.p_luckiest:
            cause = "some firms win too often" if fair.dispersion > 1 else "wins are shared too evenly"
        doubt = f"Wins do not look like fair draws ({{}}): {cause}. Every figure assumes that they are."
        yield _by_chance(
            "Fair draws", fair.p_value, "Wins are spread as fair draws would spread them ({}).", doubt
        )
    yield _by_chance(
        "Balance",
        study.balance_test.p_value,
        "Firms' earlier traits do not predict their shocks ({}).",
        "Firms' earlier traits predict their shocks ({}), so the shocks may not be random.",
    )
    totals = study.response_totals
    overall = totals[
        (totals["split"] == NO_SPLIT) & (totals["period"] == "year") & (totals["outcome"] == "sales")
    ]
    yield _by_chance(
        "No response in advance",
        overall["p_leads"].item(),
        "Sales do not move before the shock ({}).",
        "Sales move before the shock ({}). Check the dates, and that the shocks are random.",
    )
    if study.hall_markup.low is None:
        detail = "The response of costs cannot be told from zero, so Hall's markup has no bounds."
        yield Check("Hall's markup", "warning", detail)


def _test_checks(study: Study) -> Iterator[Check]:
    name, draws = "Efficiency tests", study.options.draws
    if study.tests is None:
        remedy = "They need to know how your instrument was assigned: see --randomised-within."
        yield Check(name, "skipped", remedy if draws else "--draws is 0.")
    elif 1 / (1 + draws) > SIZE:
        yield Check(name, "warning", f"With {draws} draws no test can reject at 5%. Use 100 or more.")
    elif study.tests.curve["p_value"].iloc[-1] > SIZE:
        largest = study.tests.curve["wedge"].iloc[-1]
        detail = f"The tests cannot reject even a common wedge of {largest:.2f}, so passing them says little."
        yield Check(name, "warning", detail)


def _wedge_checks(study: Study) -> Iterator[Check]:
    wedges, rows = study.wedges, study.sample.changes_for_wedges
    if wedges is None:
        # A weak first stage has its own warning.
        why = why_no_wedges(study.first_stage_f, rows)
        yield Check("Wedges", "skipped" if study.first_stage_f < _NO_FIRST_STAGE else "warning", why or "")
        return
    if rows < ROWS_A_BIN:
        detail = f"The wedges rest on only {rows} changes, so they are rough, and the variance most of all."
        yield Check("Sample size", "warning", detail)
    if len(wedges.bins) < study.options.bins:
        detail = (
            f"The rows fill only {len(wedges.bins)} of {study.options.bins} bins, so weighting by "
            "sales is rough."
        )
        yield Check("Bins", "warning", detail)
    if study.shocks_in_base_year:
        detail = f"Sales in {study.sample.base_year}, which set the bins and weights, already reflect shocks."
        yield Check("Base year", "note", detail)
    if study.shock_values < 3:
        yield Check(
            "Support", "warning", "The instrument takes two values; the variance needs three or more."
        )
    if (collinear := wedges.bins["collinear_share"] @ wedges.bins["sales_share"]) > _MANY_COLLINEAR:
        detail = f"{collinear:.0%} of sales are at ranks with collinear windows, which the wedges leave out."
        yield Check("Collinear windows", "warning", detail)
    gap = wedges.linear_gap
    if gap.low is not None and gap.high is not None:
        differs = gap.low * gap.high > 0 and abs(gap.estimate) > _MATERIAL_GAP
        detail = f"Linear instrumental variables give a mean wedge of {wedges.linear_mean:.3f}."
        doubt = " The gap is real: wedges are widely dispersed, or smoothing over ranks biases their mean."
        yield Check("Second estimate", "warning" if differs else "passed", detail + doubt * differs)
    if study.rank_reversals:
        own, usual = (reversals.share for reversals in study.rank_reversals.values())
        detail = (
            f"Shocks would reverse the order of {own:.1%} of pairs of firms with the estimated wedges, and "
            f"of {usual:.1%} with those of constant returns."
        )
        yield Check("Rank invariance", "warning" if own > _MANY_REVERSALS else "passed", detail)
