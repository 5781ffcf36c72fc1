"""The report on costs: findings, tables and assumptions."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from tenderlab._auctions.costs import figures
from tenderlab._auctions.costs.figures import noun
from tenderlab._auctions.costs.result import CostsResult
from tenderlab._auctions.costs.verdicts import cost_checks
from tenderlab._report.parts import Report, Section, Table
from tenderlab._study.quantity import Quantity


def costs_report(result: CostsResult) -> Report:
    return Report(
        title=f"{noun(result).title()}s and margins behind the bids",
        findings=[
            margin_finding(result),
            *gap_findings(result),
            *_allocation_finding(result),
            _basis(result),
        ],
        sections=[_margins(result), _by_type(result)],
        checks=cost_checks(result),
        assumptions=_assumptions(result),
    )


def margin_finding(result: CostsResult) -> str:
    base = "the bid" if result._setting.lowest_wins else "the bidder's value"
    return (
        f"The median margin is {result.median_margin:.1%} of {base}. Winners' margins average "
        f"{result.winners_mean_margin:.1%}."
    )


def as_percent_change(log_gap: Quantity) -> Quantity:
    if log_gap.low is None or log_gap.high is None:
        return Quantity(math.expm1(log_gap.estimate))
    return Quantity(math.expm1(log_gap.estimate), None, math.expm1(log_gap.low), math.expm1(log_gap.high))


def gap_findings(result: CostsResult) -> list[str]:
    first, findings = result._setting.types[0], []
    for name, gap in list(result.cost_gap.items())[:5]:
        if not math.isfinite(gap.estimate):
            findings.append(
                f"Types '{name}' and '{first}' are not compared: too few of their {noun(result)}s are from "
                "one auction, or from contracts that an estimate or covariates show to be alike."
            )
            continue
        unsure = gap.low is not None and gap.high is not None and gap.low <= 0 <= gap.high
        findings.append(
            f"For like contracts, the {noun(result)}s of type '{name}' differ from those of type '{first}' "
            f"by {as_percent_change(gap):+.1%}." + (" The data cannot tell them apart." if unsure else "")
        )
    return findings


def _allocation_finding(result: CostsResult) -> list[str]:
    if len(result._setting.types) == 1 and not result.cheapest_lost.estimate > 0:
        return []
    who, effect = (
        ("cheapest firm", "raised the cost of the work")
        if result._setting.lowest_wins
        else ("bidder with the highest value", "lowered the value realised")
    )
    return [
        f"The {who} lost in {result.cheapest_lost:.1%} of auctions. Over all auctions, that {effect} by "
        f"{result.excess_cost:.2%}."
    ]


def _basis(result: CostsResult) -> str:
    return (
        f"{result.bids_with_cost:,} of {len(result.costs):,} rows, from {result.auctions:,} auctions, have a "
        f"{noun(result)}. It is inferred from competitive bidding, not observed."
    )


def _margins(result: CostsResult) -> Section:
    rows = {
        "All bids, median": result.median_margin,
        "All bids, mean": result.mean_margin,
        "Winning bids, median": result.winners_median_margin,
        "Winning bids, mean": result.winners_mean_margin,
    }
    overall = pd.DataFrame({"Bids": list(rows), "Margin": list(rows.values())})
    rivals = pd.DataFrame(
        {"Rivals": list(result.margin_by_rivals), "Median margin": list(result.margin_by_rivals.values())}
    )
    definition = "1 − cost / bid" if result._setting.lowest_wins else "1 − bid / value"
    note = f"A margin is {definition}. 95% intervals in brackets."
    if result.heterogeneity == "auction":
        note += (
            " Medians allow for the doubt about each bid's margin, so they differ from those of costs.csv."
        )
    return Section(
        "Margins",
        [
            figures.bid_against_cost(result),
            figures.margins_by_rivals(result),
            Table("Margins", overall, {"Margin": ".1%"}, note),
            Table("Margins by number of rivals", rivals, {"Median margin": ".1%"}),
        ],
    )


def _by_type(result: CostsResult) -> Section:
    setting = result._setting
    title = f"{noun(result).title()}s" + (" by type" if len(setting.types) > 1 else "")
    if len(setting.types) == 1:
        return Section(title, [figures.cost_distributions(result)])
    used = (
        result.costs.dropna(subset="won").groupby("type")["won"].agg(["size", "sum"]).loc[list(setting.types)]
    )
    gap = f"Log {noun(result)} gap"
    table = pd.DataFrame(
        {
            "Type": setting.types,
            "Bids": used["size"].to_numpy(np.int64),
            "Wins": used["sum"].to_numpy(np.int64),
            "Median margin": list(result.margin_by_type.values()),
            gap: [None, *result.cost_gap.values()],
        }
    )
    note = f"Gaps are against type '{setting.types[0]}', and are measured within auctions."
    if apart := ", ".join(f"'{name}'" for name in setting.types_apart):
        note += f" Types that seldom meet it are compared through covariates instead: {apart}."
    formats = {"Median margin": ".1%", gap: "+.3f"}
    return Section(title, [figures.cost_distributions(result), Table("Types", table, formats, note, True)])


def _assumptions(result: CostsResult) -> list[str]:
    setting, thing = result._setting, noun(result)
    side = "lowest" if setting.lowest_wins else "highest"
    assumptions = [
        f"Bids are sealed, and the {side} {'as ranked after preferences ' * setting.has_preference}wins "
        "at its own price.",
        f"Firms are risk-neutral, know their own {thing}s, and compete. Collusion, a winner's curse or "
        f"hopes of later renegotiation would be misread as {thing}.",
        "Each firm knows how many rivals of each type bid."
        if result.rivals == "known"
        else f"Firms know who might bid, and a firm stays out only when its {thing} cannot meet the reserve.",
        f"Each {thing} is an auction factor, which all bidders know, times an independent private part. A "
        f"single {thing} is the expected value given the auction's bids; costs.csv has its range."
        if result.heterogeneity == "auction"
        else f"Given the contract's recorded traits, rivals' {thing}s are independent.",
    ]
    if setting.method == "sieve":
        assumptions.append(
            f"A contract's traits shift and stretch log {thing}s, and leave the shape of their "
            "distribution alone."
        )
    if setting.method == "bernstein":
        assumptions.append(f"Each type's {thing}s are log-normal. This method overstates winners' margins.")
    return assumptions
