"""The auction rules to compare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tenderlab._auctions.design.scenarios import checked_names, numbers_by_type
from tenderlab._errors import InputError
from tenderlab._markets.options import checked_numbers

BENCHMARK, LOCAL = "benchmark", "local"
_DEFAULT_RATES = (0.075, 0.15, 0.3)


@dataclass(frozen=True)
class Scenario:
    """`public_only` and `reserve` are multiples of the observed. A `preference` of None keeps it."""

    name: str
    label: str
    public_only: float = 1.0
    reserve: float = 1.0
    preference: float | None = 0.0
    set_aside: bool = False
    reassign: bool = False


OBSERVED = Scenario("observed", "Observed rules", preference=None)


def list_scenarios(
    public_only: Sequence[float], reserves: Sequence[float], preferences: Sequence[float], set_aside: bool
) -> list[Scenario]:
    def named(kind: str, label: str, value: float) -> Scenario:
        return Scenario(f"{kind}_{100 * value:g}".replace(".", "_"), label)

    scenarios = [
        Scenario(BENCHMARK, "Benchmark", reassign=True),
        *(
            replace(named("public_only", f"Public-only firms × {x:g}", x), public_only=x, reassign=True)
            for x in public_only
        ),
        *(replace(named("reserve", f"Reserve × {x:g}", x), reserve=x) for x in reserves),
        *(replace(named("preference", f"{100 * x:g}% preference", x), preference=x) for x in preferences),
        *[Scenario("set_aside", "Set-aside", set_aside=True)] * set_aside,
    ]
    return list({scenario.name: scenario for scenario in scenarios}.values())


def favours(try_preference: object, try_set_aside: object) -> dict[str, Any]:
    """The two options, checked, as results.json records them."""
    if try_preference is None:
        try_preference = {LOCAL: _DEFAULT_RATES}
    elif isinstance(try_preference, Mapping):
        try_preference = {name: rates for name, rates in try_preference.items() if str(rates).strip()}
    rates = numbers_by_type("try_preference", try_preference)
    set_aside = checked_names("try_set_aside", try_set_aside)
    for name in [*dict(rates), *set_aside]:
        if name != LOCAL:
            raise InputError(
                f"A scenario favours the type '{name}', but only firms marked `local` can be favoured here.",
                remedy="Write --try-preference local=0.15, or --try-set-aside local.",
            )
    return {
        "try_preference": {LOCAL: checked_numbers("try_preference", [rate for _, rate in rates], 0, 0.9)},
        "try_set_aside": set_aside[:1],
    }
