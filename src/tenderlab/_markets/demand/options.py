"""The choices that define a demand model and its cost side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._study.commands import near
from tenderlab._study.options import CommonOptions, Names, as_names, check_choice, check_count, check_number

PRICE, INTERCEPT, PUBLIC, ALPHA = "price", "Intercept", "public", "alpha"
BUILT_INSTRUMENTS = ("hausman", "blp", "differentiation")


class DemandArguments(CommonOptions, total=False):
    """Keyword arguments of every analysis that estimates demand. `demand` describes them."""

    characteristics: str
    absorb: Names
    instruments: Names
    build_instruments: Names
    optimal: bool
    lognormal: bool
    random: Names
    consumers: Source
    demographics: Mapping[str, Names]
    draw_columns: Names
    nodes: int
    start: Mapping[str, float]
    steps: int
    cluster: str
    cost_terms: str
    cost_absorb: Names


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    characteristics: str
    absorb: list[str]
    instruments: list[str]
    build_instruments: list[str]
    optimal: bool
    lognormal: bool
    random: list[str]
    demographics: dict[str, list[str]]
    draw_columns: list[str]
    nodes: int
    start: dict[str, float]
    steps: int
    cluster: str | None
    cost_terms: str
    cost_absorb: list[str]

    @property
    def varying(self) -> list[str]:
        """The terms whose coefficients differ among consumers, the random ones first."""
        return list(dict.fromkeys([*self.random, *self.demographics]))

    @property
    def traits(self) -> list[str]:
        """The consumers' columns. A log-normal coefficient's mean is the slope on a constant."""
        named = [name for names in self.demographics.values() for name in names]
        return list(dict.fromkeys([INTERCEPT] * self.lognormal + named))

    @property
    def interactions(self) -> list[tuple[str, str]]:
        """Each term and trait that has a parameter, in pyblp's order."""
        pairs = {(term, trait) for term, traits in self.demographics.items() for trait in traits}
        pairs |= {(PRICE, INTERCEPT)} if self.lognormal else set()
        return [(term, trait) for term in self.varying for trait in self.traits if (term, trait) in pairs]

    @property
    def nonlinear(self) -> list[str]:
        """The names of the parameters that are searched for."""
        slopes = [ALPHA if trait == INTERCEPT else f"{term}:{trait}" for term, trait in self.interactions]
        return [*(f"sd({term})" for term in self.random), *slopes]

    def recorded(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, [], {})}


def demand_options(arguments: Mapping[str, Any]) -> tuple[DemandOptions, Source | None, Any]:
    """Split keyword arguments into the model, the table of consumers and the common options."""
    rest = {name: value for name, value in arguments.items() if value is not None}
    take = rest.pop
    lognormal, absorb = bool(take("lognormal", False)), as_names(take("absorb", None))
    characteristics = take("characteristics", "1")
    random = as_names(take("random", None)) + [PRICE] * lognormal
    options = DemandOptions(
        characteristics=characteristics,
        absorb=absorb,
        instruments=as_names(take("instruments", None)),
        build_instruments=[
            check_choice("build_instruments", name, BUILT_INSTRUMENTS)
            for name in as_names(take("build_instruments", None))
        ],
        optimal=bool(take("optimal", False)),
        lognormal=lognormal,
        random=list(dict.fromkeys(INTERCEPT if name == "1" else name for name in random)),
        demographics={
            INTERCEPT if term == "1" else term: as_names(traits)
            for term, traits in _pairs("demographics", take("demographics", {})).items()
        },
        draw_columns=as_names(take("draw_columns", None)),
        nodes=check_count("nodes", take("nodes", 9), least=2, most=200),
        start={k: check_number("start", v) for k, v in _pairs("start", take("start", {})).items()},
        steps=check_count("steps", take("steps", 2), least=1, most=2),
        cluster=take("cluster", None),
        cost_terms=take("cost_terms", characteristics),
        cost_absorb=as_names(take("cost_absorb", absorb)),
    )
    consumers = take("consumers", None)
    _check(options, consumers is not None)
    return options, consumers, rest


def _pairs(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"--{name} cannot be {value!r}.", remedy="Give NAME=VALUE pairs, as a dict.")
    return value


def _check(options: DemandOptions, has_consumers: bool) -> None:
    if not options.instruments and not options.build_instruments:
        raise InputError(
            "Prices respond to demand, so their coefficient needs instruments.",
            remedy="Name cost shifters with --instruments, or use --build-instruments "
            f"{','.join(BUILT_INSTRUMENTS)}.",
        )
    if bool(options.demographics or options.draw_columns) != has_consumers:
        raise InputError(
            "--consumers goes with --demographics or --draw-columns, and they with it.",
            remedy="For example: --consumers people.csv --demographics price=income.",
        )
    if options.draw_columns and len(options.draw_columns) != len(options.random):
        raise InputError(
            f"--draw-columns names {len(options.draw_columns)} columns for {len(options.random)} "
            "random coefficients.",
            remedy="Give one for each term of --random, in the same order.",
        )
    for name in options.start:
        if name not in options.nonlinear:
            remedy = near(name, options.nonlinear) if options.nonlinear else "A plain logit needs no start."
            raise InputError(f"--start names no parameter: '{name}'.", remedy=remedy)
