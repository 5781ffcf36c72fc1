"""The designs to compare: how users state them, and the set that is tried when they state none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

from tenderlab._errors import InputError
from tenderlab._study.commands import near
from tenderlab._study.options import as_names, flag

Numbers = float | str | Sequence[float]

STATUS_QUO = "status quo"
_DEFAULT_RATES = (0.0, 0.05, 0.1, 0.15)
_MOST_TYPES_VARIED = 3
_CHANGES = ("preference", "reserve", "set-aside", "bidders")
_GRAMMAR = 'For example: "preference small 0.1; reserve 0.9; set-aside small; bidders large -1".'


@dataclass(frozen=True)
class Scenario:
    """What differs from the status quo. `reserve` is a multiple of each contract's reference price."""

    preference: Mapping[str, float] = field(default_factory=dict)
    reserve: float | None = None
    set_aside: tuple[str, ...] = ()
    bidders: Mapping[str, int] = field(default_factory=dict)

    def describe(self) -> str:
        """As `--scenario` takes it."""
        parts = [f"preference {name} {100 * rate:.6g}%" for name, rate in self.preference.items()]
        parts += [f"set-aside {name}" for name in self.set_aside]
        parts += [f"bidders {name} {change:+d}" for name, change in self.bidders.items()]
        parts += [] if self.reserve is None else [f"reserve {100 * self.reserve:.6g}%"]
        return "; ".join(parts) or STATUS_QUO

    def in_words(self) -> str:
        parts = [
            f"{100 * rate:.6g}% preference for '{name}'" if rate else f"no preference for '{name}'"
            for name, rate in self.preference.items()
        ]
        parts += [f"set-aside for '{name}'" for name in self.set_aside]
        parts += [f"{abs(n)} {'more' if n > 0 else 'fewer'} of '{name}'" for name, n in self.bidders.items()]
        parts += [] if self.reserve is None else [f"reserve at {100 * self.reserve:.6g}%"]
        return ", ".join(parts) or STATUS_QUO


@dataclass(frozen=True)
class Questions:
    """`favoured` is the type whose preference is searched; left empty, it is chosen from the data."""

    scenarios: Mapping[str, Scenario]
    search_reserve: bool = False
    search_preference: bool = False
    favoured: str = ""

    @property
    def empty(self) -> bool:
        return not (self.scenarios or self.search_reserve or self.search_preference)


def read_questions(
    *,
    try_preference: Mapping[str, Numbers] | None = None,
    try_reserve: Numbers | None = None,
    try_set_aside: str | Sequence[str] | None = None,
    try_bidders: Mapping[str, Numbers] | None = None,
    scenario: Mapping[str, str] | None = None,
    search: str | Sequence[str] | None = None,
) -> Questions:
    """Check all that can be checked before the bids are read."""
    simple = [
        Scenario({name: _rate(rate)}) for name, rate in numbers_by_type("try_preference", try_preference)
    ]
    simple += [Scenario(set_aside=(name,)) for name in checked_names("try_set_aside", try_set_aside)]
    simple += [
        Scenario(bidders={name: _change(n)}) for name, n in numbers_by_type("try_bidders", try_bidders)
    ]
    if try_reserve is not None:
        simple += [Scenario(reserve=_multiple(value)) for value in _numbers("try_reserve", try_reserve)]
    scenarios = {each.describe(): each for each in simple}
    for name, text in _mapping("scenario", scenario, '{"strict": "reserve 0.9"}').items():
        if not name.strip() or name == STATUS_QUO or name in scenarios:
            raise InputError(f"A scenario cannot be named '{name}'.", remedy="Give it a name of its own.")
        scenarios[name] = _parse(str(text))
    questions = Questions(scenarios)
    for entry in checked_names("search", search):
        what, _, favoured = (part.strip() for part in entry.partition("="))
        if entry == "reserve":
            questions = replace(questions, search_reserve=True)
        elif what == "preference" and not questions.search_preference:
            questions = replace(questions, search_preference=True, favoured=favoured)
        else:
            raise InputError(
                f"--search cannot take '{entry}'.",
                remedy="Give reserve, and one preference or preference=TYPE.",
            )
    return questions


def settle_questions(asked: Questions, observed: Mapping[str, float], favoured: str) -> Questions:
    """Check the types' names, and fill in defaults. `observed` is every type's preference in the data."""
    names = list(observed)
    favoured = asked.favoured or favoured
    questions = _default_questions(observed, favoured) if asked.empty else asked
    used = [favoured]
    for each in questions.scenarios.values():
        used += [*each.preference, *each.set_aside, *each.bidders]
    for name in used:
        if name not in names:
            raise InputError(
                f"A scenario names the type '{name}', which no bid has.", remedy=near(name, names)
            )
    favours = any(each.preference or each.set_aside for each in questions.scenarios.values())
    if len(names) == 1 and (favours or questions.search_preference):
        raise InputError(
            "All bidders are of one type, so there is nobody to favour.",
            remedy="Name the types with --column type=HEADER.",
        )
    return replace(questions, scenarios={STATUS_QUO: Scenario(), **questions.scenarios}, favoured=favoured)


def _default_questions(observed: Mapping[str, float], favoured: str) -> Questions:
    several = len(observed) > 1
    scenarios = []
    if several:
        rates = [rate for rate in _DEFAULT_RATES if abs(rate - observed[favoured]) > 1e-9]
        scenarios = [*(Scenario({favoured: rate}) for rate in rates), Scenario(set_aside=(favoured,))]
    for name in observed if len(observed) <= _MOST_TYPES_VARIED else [favoured]:
        scenarios += [Scenario(bidders={name: change}) for change in (1, -1)]
    return Questions({each.describe(): each for each in scenarios}, True, several)


def _parse(text: str) -> Scenario:
    scenario = Scenario()
    for part in filter(None, map(str.strip, text.split(";"))):
        change, _, rest = part.partition(" ")
        name, _, number = (piece.strip() for piece in rest.strip().rpartition(" "))
        if change not in _CHANGES:
            raise InputError(f"--scenario cannot change '{change}'.", remedy=near(change, _CHANGES))
        if change == "set-aside" and number:
            scenario = replace(scenario, set_aside=(*scenario.set_aside, rest.strip()))
        elif change == "reserve" and number and not name and scenario.reserve is None:
            scenario = replace(scenario, reserve=_multiple(_number("scenario", number)))
        elif change == "preference" and name and name not in scenario.preference:
            rate = _rate(_number("scenario", number))
            scenario = replace(scenario, preference={**scenario.preference, name: rate})
        elif change == "bidders" and name and name not in scenario.bidders:
            more = _change(_number("scenario", number))
            scenario = replace(scenario, bidders={**scenario.bidders, name: more})
        else:
            raise InputError(f"In --scenario, '{part}' is incomplete or repeated.", remedy=_GRAMMAR)
    if scenario == Scenario():
        raise InputError("A --scenario changes nothing.", remedy=_GRAMMAR)
    return scenario


def checked_names(option: str, value: object) -> list[str]:
    if value is not None and not isinstance(value, str | Sequence):
        raise InputError(f"{flag(option)} cannot be {value!r}.", remedy="Give a name, or a list of names.")
    return as_names(value)


def _mapping(option: str, value: object, example: str) -> dict[str, object]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"`{option}` takes a mapping.", remedy=f"For example: {example}.")
    return {str(name): entry for name, entry in (value or {}).items()}


def numbers_by_type(option: str, value: object) -> list[tuple[str, float]]:
    entries = _mapping(
        option, value, '{"local": [0, 0.1]}' if "preference" in option else '{"local": [1, -1]}'
    )
    return [(name, number) for name, entry in entries.items() for number in _numbers(option, entry)]


def _numbers(option: str, value: object) -> list[float]:
    parts = value.split(",") if isinstance(value, str) else value
    return [_number(option, part) for part in (parts if hasattr(parts, "__iter__") else [parts])]


def _number(option: str, value: object) -> float:
    try:
        if isinstance(value, str):
            text = value.strip()
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        if isinstance(value, Real) and not isinstance(value, bool):
            return float(value)
    except ValueError:
        pass
    raise InputError(
        f"{flag(option)} has {value!r} where a number belongs.", remedy="Write, say, 0.1 or 10%."
    )


def _rate(rate: float) -> float:
    if not -0.9 <= rate <= 0.9:
        raise InputError(
            f"A preference of {rate:g} cannot be tried.", remedy="Give a fraction within ±0.9: 15% is 0.15."
        )
    return rate + 0.0


def _multiple(multiple: float) -> float:
    if not 0.01 <= multiple <= 50:
        raise InputError(
            f"A reserve of {multiple:g} cannot be tried.",
            remedy="Give a multiple of the reference price, from 0.01 to 50: 10% below it is 0.9.",
        )
    return multiple


def _change(change: float) -> int:
    if not (abs(change) <= 100 and change == round(change) != 0):
        raise InputError(
            f"The number of bidders cannot change by {change:g}.",
            remedy="Give a whole number from -100 to 100, other than 0.",
        )
    return int(change)
