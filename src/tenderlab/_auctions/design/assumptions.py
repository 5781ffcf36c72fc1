"""The checks and assumptions behind a comparison of designs, in words."""

from __future__ import annotations

from tenderlab._auctions.design.cautions import misfits
from tenderlab._auctions.design.result import DesignResult
from tenderlab._report.parts import Check


def design_checks(result: DesignResult) -> list[Check]:
    missed = misfits(result.fit)
    of_bids = [name for name in missed if name != "entry"]
    distance = f"The distributions of bids differ by at most {max(result.fit.bid_distance.values()):.3f}."
    beyond = [f"'{name}'" for name, outcome in result.outcomes.items() if outcome.extrapolated]
    if result._setting.potential_rivals or "entry" in missed:
        verdict = "does not match" if "entry" in missed else "matches"
        entry = Check(
            "Fit of entry",
            "warning" if "entry" in missed else "passed",
            f"The number of bids by type {verdict}.",
        )
    else:
        entry = Check("Fit of entry", "skipped", "Each auction keeps the bidders that it had.")
    return [
        Check("Fit of bids", "warning", f"The model misses {', '.join(of_bids)}. {distance}")
        if of_bids
        else Check("Fit of bids", "passed", distance),
        entry,
        Check("Range of the data", "warning", f"Beyond it: {', '.join(beyond)}.")
        if beyond
        else Check("Range of the data", "passed", "No scenario leans on costs that the data never showed."),
        Check(
            "Equilibria",
            "passed",
            f"In every auction solved, no bidder can gain over {result.max_regret:.1e} of its "
            "profit by bidding otherwise.",
        ),
    ]


def design_assumptions(result: DesignResult) -> list[str]:
    setting = result._setting
    thing = "cost" if setting.sign > 0 else "value"
    rates = ", ".join(f"{rate:.2%} for '{name}'" for name, rate in setting.preference.items() if rate)
    has_reserve = result.reference == "reserve"
    assumptions = [
        f"The status quo has {f'a preference of {rates}' if rates else 'no preference'} and "
        f"{'the reserves in the file' if has_reserve else 'no reserve'}.",
        f"Firms are risk-neutral, know their own {thing}s and compete. Their {thing}s do not change "
        "with the rules.",
        f"Each auction keeps its {'potential ' * setting.potential_rivals}bidders, and they know how many of "
        "each type there are. A firm stays out only if it cannot meet the reserve. If a preference draws in "
        "favoured firms or puts off others, add that to the scenario as a change in bidders.",
        f"An unsold contract counts at {result.fallback.in_words(result.reference)}, "
        f"{'as stated' if result.fallback.stated else 'which is a default and not an estimate'}.",
        "Payments are added up in money, so large contracts count for more. Shares count contracts."
        if setting.weighting == "value"
        else f"Each contract counts equally, with its payment as a multiple of its {result.reference}.",
        f"Private {thing}s are log-normal."
        if setting.method == "bernstein"
        else f"Beyond the range of the data, {thing}s have log-normal tails.",
        "Intervals cover sampling error, for auctions like these. They do not cover a wrong model.",
    ]
    if setting.with_factor:
        assumptions.append("Bidders know each auction's unrecorded factor. A new reserve does not follow it.")
    if any(each.set_aside for each in setting.scenarios.values()):
        assumptions.append(
            "Under a set-aside, only the favoured firms bid at first; if none meets the reserve, the others "
            "bid in a second round."
        )
    if not has_reserve and any(each.set_aside or each.bidders for each in setting.scenarios.values()):
        assumptions.append(
            "With no reserve, nothing limits a lone bidder. So a set-aside applies only where two favoured "
            "firms bid, and bidders are removed only where two remain, unless the scenario sets a reserve."
        )
    return assumptions
