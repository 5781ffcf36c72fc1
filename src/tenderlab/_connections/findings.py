"""The study's answers in plain sentences, and what they assume."""

from __future__ import annotations

import math

from tenderlab._connections.checks import POPULATIONS, points
from tenderlab._connections.estimates import Estimates, Welfare
from tenderlab._connections.links.evidence import INFERRED
from tenderlab._connections.links.standing import LinkCounts

_SUBJECTS = {
    "winning": "effect on winning",
    "prices": "markup",
    "demand": "elasticity of demand",
    "costs": "excess cost",
}

ASSUMPTIONS = (
    "A link is a fact about ownership and office. It does not show that anyone influenced a contract.",
    "Only links by id and by two shared surnames are seen. Spouses, parents, friends and nominees are not.",
    "But for the appointment, linked firms' chance of winning would have moved with that of other firms. "
    "Contracts that linked firms take from those others make the effect look larger.",
    "An official with no end date stays in office, and a firm counts as linked in every year after its "
    "first link.",
    "Goods with one product code are alike, and the markup on them holds for all contracts.",
    "Firms in a sector share a Cobb-Douglas technology with constant returns, input prices, and markups on "
    "private sales. The excess cost compares firms; it is not an effect of the link.",
    "Amounts are added across years as given: deflate them first.",
)


def findings(estimates: Estimates) -> list[str]:
    sentences = _links(estimates.link_counts)
    if winning := estimates.winning:
        sentences.append(
            "After its first link, a firm's yearly chance of any contract changes by "
            f"{points(winning.effect)}, from {winning.baseline:.1%}. This compares "
            f"{winning.treated_units:,} linked firms with {winning.never_treated_units:,} others, among "
            f"{POPULATIONS[winning.population]}."
        )
    if prices := estimates.prices:
        sentences.append(
            f"Once linked, firms' prices differ by {prices.by_transaction.after:+.1%} from those of "
            "unlinked sellers of the same product."
        )
    if costs := estimates.costs:
        doubt = (
            " The production functions are poorly identified, so do not rely on this figure." * costs.doubtful
        )
        sentences.append(
            f"Linked firms' marginal cost differs by {costs.fixed:+.1%} with capital fixed, and by "
            f"{costs.flexible:+.1%} with capital flexible.{doubt}"
        )
    sentences += _welfare(estimates.welfare, bool(costs and costs.doubtful))
    sentences += [
        f"The {_SUBJECTS[part]} is not estimated. {why}" for part, why in estimates.not_estimated.items()
    ]
    return sentences


def _links(counts: LinkCounts) -> list[str]:
    kinds, aside = counts.by_kind, sum(counts.set_aside.values())
    total = (
        f"{counts.linked_firms:,} of {counts.registered_firms:,} registered firms are linked to an official"
    )
    if not counts.linked_firms:
        return [f"{total}."]
    return [
        f"{total}, and {counts.linked_contractors:,} of those are contractors.",
        f"Linked through an owner: {kinds['direct']:,}; through an owner's sibling: {kinds['indirect']:,}; "
        f"in both ways: {kinds['both']:,}. Set aside, because the official was already in office when the "
        f"stake was acquired: {aside:,}. {INFERRED}",
    ]


def _welfare(welfare: Welfare, doubtful: bool) -> list[str]:
    if welfare.connected_share is None:
        return ["The contracts have no values, so no welfare cost is given."]
    text = f"Firms received {welfare.connected_share:.1%} of the contracts' value after their link."
    caveat = " That rests on the doubtful excess cost." * doubtful
    if welfare.total and welfare.total_share:
        return [
            f"{text} The welfare cost is {welfare.total:,.0f}, or {welfare.total_share.estimate:.2%} of a "
            f"budget of {welfare.budget:,.0f}.{caveat}"
        ]
    if welfare.price_cost:
        return [f"{text} Higher prices cost {welfare.price_cost:,.0f}. A total also needs the excess cost."]
    needs = " and ".join(
        name
        for name, value in (
            ("a markup (--markup)", welfare.markup),
            ("an elasticity (--elasticity)", welfare.elasticity),
        )
        if math.isnan(value)
    )
    missing = f" The cost of higher prices needs {needs}, estimated or given." if needs else ""
    if welfare.excess_cost:
        return [f"{text} Their excess cost amounts to {welfare.excess_cost:,.0f}.{caveat}{missing}"]
    return [text + missing]
