"""What the data say against the study's own figures."""

from __future__ import annotations

import math

from tenderlab._connections.costs.estimates import Costs
from tenderlab._connections.estimates import Estimates
from tenderlab._connections.prices.demand import Demand
from tenderlab._connections.prices.markup import Prices
from tenderlab._connections.winning.effects import Winning
from tenderlab._regressions.events import EventEffects
from tenderlab._regressions.report import event_checks
from tenderlab._report.parts import Check, format_p
from tenderlab._study.quantity import Quantity

POPULATIONS = {"contractors": "contractors", "registered": "all registered firms"}
PLACEBOS = {
    "random_years": "Random years for unlinked firms",
    "large_families": "Surnames shared by over 15 people",
    "small_stakes": "Officials with under 10%",
}


def study_checks(estimates: Estimates) -> list[Check]:
    checks, counts = [], estimates.link_counts
    if not counts.people_listed and counts.by_kind["indirect"] + counts.by_kind["both"]:
        detail = (
            "Only owners and officials were counted, so a common pair of surnames can pass for a small "
            "family. Give a wider list with --people."
        )
        checks.append(Check("Family size", "note", detail))
    if winning := estimates.winning:
        checks += event_checks(winning, "firms")
        checks += _population_checks(winning)
        ranked = counts.low_ranks_known
        checks += [_placebo(name, effects, ranked) for name, effects in winning.placebos.items()]
    if estimates.prices:
        checks += _price_checks(estimates.prices)
    if estimates.demand:
        checks.append(_demand(estimates.demand))
    if estimates.costs:
        checks += _cost_checks(estimates.costs)
    return checks


def points(quantity: Quantity) -> str:
    """A change in a probability, in percentage points."""
    text = f"{100 * quantity.estimate:+.1f} points"
    if quantity.low is None or quantity.high is None:
        return text
    return f"{text} (95% interval {100 * quantity.low:+.1f} to {100 * quantity.high:+.1f})"


def _excludes_zero(quantity: Quantity) -> bool:
    return quantity.low is not None and quantity.high is not None and not quantity.low <= 0 <= quantity.high


def _population_checks(winning: Winning) -> list[Check]:
    """Firms that never win have no effect to show, so leaving them out raises the mean."""
    name = "registered" if winning.population == "contractors" else "contractors"
    other, effect = winning.by_population[name], winning.effect
    if other is None or effect.low is None or effect.high is None:
        return []
    if effect.low <= other.effect.estimate <= effect.high:
        return []
    detail = (
        f"The effect on winning depends on which firms are counted: it is {points(effect)} among "
        f"{POPULATIONS[winning.population]}, and {points(other.effect)} among {POPULATIONS[name]}. "
        "Counting only firms that won selects on the outcome, and counting firms that never seek a contract "
        "dilutes the effect. Choose with --firms, or add losing bids to the contracts."
    )
    return [Check("Firms counted", "warning", detail)]


def _placebo(name: str, effects: EventEffects | None, ranked: bool) -> Check:
    title, group = "Placebo", PLACEBOS[name]
    if name == "small_stakes":
        group += ", of low rank" if ranked else ", of any rank (see --low-ranks)"
    if effects is None or effects.effect.low is None:
        return Check(title, "skipped", f"{group}: there are too few such firms.")
    figure = f"{group}: {points(effects.effect)}"
    if not _excludes_zero(effects.effect):
        return Check(title, "passed", f"{figure}.")
    return Check(
        title, "warning", f"{figure}, where there should be no effect. One placebo in 20 fails by chance."
    )


def _price_checks(prices: Prices) -> list[Check]:
    markup, title = prices.by_transaction, "Prices before the link"
    if markup.before.low is None:
        checks = [Check(title, "skipped", "Too few linked firms sell before their link.")]
    elif _excludes_zero(markup.before):
        detail = (
            f"Linked firms' prices differed by {markup.before:+.1%} before their link, so the markup may "
            f"reflect the firms and not the link. From before to after, they change by {markup.change:+.1%}."
        )
        checks = [Check(title, "warning", detail)]
    else:
        checks = [Check(title, "passed", f"No difference is found: {markup.before:+.1%}.")]
    if prices.linked_sellers < 20:
        detail = (
            f"The markup rests on {prices.linked_sellers} linked sellers, so its interval is rough at best."
        )
        checks.append(Check("Sample", "warning", detail))
    return checks


def _demand(demand: Demand) -> Check:
    title = "Demand"
    if not demand.preferred.estimate <= 0:
        detail = "Demand is not found to fall with price, so the cost of higher prices needs --elasticity."
        return Check(title, "warning", detail)
    fallback = "The elasticity of demand is by least squares, which shifts in demand pull towards zero"
    if demand.first_stage is None:
        return Check(title, "warning", f"{fallback}. Give --imports and --exchange-rates, or --elasticity.")
    strength = f"first-stage F = {demand.first_stage.f_statistic:.1f}"
    if demand.identified:
        return Check(title, "passed", f"Exchange rates move prices strongly enough ({strength}).")
    return Check(title, "warning", f"{fallback}: exchange rates are a weak instrument here ({strength}).")


def _cost_checks(costs: Costs) -> list[Check]:
    checks = [_identification(costs), _constant_returns(costs)]
    if costs.implausible_share > 0:
        detail = (
            f"An elasticity lies outside 0 to 1 in sectors with {costs.implausible_share:.0%} of linked "
            "firms' accounts. See sectors.csv."
        )
        checks.append(Check("Elasticities", "warning" if costs.implausible_share > 0.1 else "note", detail))
    if not 0.1 <= costs.marginal_cost <= 1.2:
        detail = (
            f"Labour and materials are {costs.marginal_cost:.0%} of sales, which is taken as marginal cost "
            "unless --marginal-cost is given. Check that they are amounts of money, in the units of sales."
        )
        checks.append(Check("Marginal cost", "warning", detail))
    return checks


def _identification(costs: Costs) -> Check:
    title = "Production function"
    if costs.estimator != "wooldridge":
        return Check(title, "note", "First-stage strength is measured only with --production wooldridge.")
    strength = f"the smallest conditional F is {costs.weakest_first_stage:.1f}"
    if costs.weak_share == 0:
        return Check(title, "passed", f"The instruments are strong in every sector with links: {strength}.")
    detail = (
        f"The instruments for labour and materials are weak in sectors with {costs.weak_share:.0%} of "
        f"linked firms' accounts ({strength}). The materials elasticity then drifts towards 1 and the "
        "excess cost towards 0, whatever its interval. Add a column 'proxy', such as energy, or compare "
        "with --production shares."
    )
    return Check(title, "warning" if costs.weak_share > 0.1 else "note", detail)


def _constant_returns(costs: Costs) -> Check:
    title, p_value = "Constant returns", costs.constant_returns_p
    if math.isnan(p_value):
        reason = (
            "Revenue shares assume them." if costs.estimator == "shares" else "The test needs --bootstrap."
        )
        return Check(title, "skipped", reason)
    figures = (
        f"mean returns to scale {costs.returns_to_scale.estimate:.3f}; all sectors jointly, "
        f"{format_p(p_value)}"
    )
    if p_value < 0.05:
        return Check(
            title, "warning", f"Constant returns, which the excess cost assumes, are rejected ({figures})."
        )
    return Check(title, "passed", f"They are not rejected ({figures}).")
