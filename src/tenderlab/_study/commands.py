"""How an analysis is called from text: the command line and study files share these declarations.

Defaults live in the Python function alone; an option that is not given is not passed.
"""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tenderlab._errors import InputError
from tenderlab._registry import declared, resolve

Kind = Literal["text", "count", "number", "switch", "path", "names", "numbers", "pairs", "number-pairs"]

_EXPECTED: dict[str, str] = {
    "text": "text",
    "count": "a whole number",
    "number": "a number",
    "switch": "true or false",
    "names": "names with commas between them",
    "numbers": "numbers with commas between them",
    "pairs": "NAME=VALUE",
    "number-pairs": "NAME=NUMBER",
}


@dataclass(frozen=True)
class Input:
    """A positional file argument."""

    name: str
    help: str
    required: bool = True


@dataclass(frozen=True)
class Option:
    """A keyword argument. Pairs are repeatable and become a dict; names and numbers become a list."""

    name: str
    kind: Kind
    help: str
    metavar: str | None = None
    spelling: str | None = None

    @property
    def flag(self) -> str:
        return "--" + (self.spelling or self.name.replace("_", "-"))

    def convert(self, value: Any, *, file: str | None = None) -> Any:
        """The Python argument for what was typed or stored."""
        try:
            return _convert(self.kind, value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.flag} cannot be {value!r}.", remedy=f"Give {_EXPECTED[self.kind]}.", file=file
            ) from None


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    inputs: tuple[Input, ...]
    options: tuple[Option, ...] = ()


def _convert(kind: str, value: Any) -> Any:
    if kind in ("pairs", "number-pairs"):
        entries = [value] if isinstance(value, str) else value
        pairs = value.items() if isinstance(value, Mapping) else [str(e).split("=", 1) for e in entries]
        if kind == "pairs":
            return {key.strip(): _as_typed(part) for key, part in pairs}
        return {key.strip(): _convert("number", part) for key, part in pairs}
    if kind in ("names", "numbers"):
        entries = value if isinstance(value, list) else [value]
        parts = [p.strip() for p in value.split(",") if p.strip()] if isinstance(value, str) else entries
        return [_convert("text" if kind == "names" else "number", part) for part in parts]
    if isinstance(value, bool) != (kind == "switch") or isinstance(value, list | Mapping):
        raise TypeError
    if kind == "count":
        return int(str(value))
    return float(value) if kind == "number" else value if kind == "switch" else str(value)


def _as_typed(value: Any) -> str:
    """A study file's list stands for values with commas between them."""
    return ",".join(_convert("text", part) for part in (value if isinstance(value, list) else [value]))


def bootstrap_option(default: int, unit: str) -> Option:
    return Option("bootstrap", "count", f"Bootstrap draws over {unit}; 0 skips them. Default {default}.", "N")


RUN_OPTIONS = (
    Option(
        "columns", "pairs", "Your column for a role, such as bid=Monto. Repeatable.", "ROLE=HEADER", "column"
    ),
    Option("seed", "count", "Seed of every random draw. Default 0.", "N"),
    Option("jobs", "count", "Worker processes. Default: every core, for long work.", "N"),
    Option("scheduler", "text", "Address of a Dask scheduler to work on.", "ADDRESS"),
    Option("checkpoint", "path", "Where long runs keep finished work. Default: inside --out.", "DIR"),
)
READ_OPTIONS = (
    Option("sheet", "text", "Worksheet of an xlsx file.", "NAME"),
    Option("encoding", "text", "Text encoding, such as cp1252.", "NAME"),
    Option("delimiter", "text", "Character between fields.", "CHAR"),
    Option("decimal", "text", "Decimal mark: . or ,", "MARK"),
    Option("date_order", "text", "Order of ambiguous dates: dmy or mdy.", "ORDER"),
    Option("header_row", "count", "Row that holds the headers, from 1.", "N"),
    Option("currency", "text", "Currency to keep where a file mixes several.", "CODE"),
)
COMMON_OPTIONS = (*RUN_OPTIONS, *READ_OPTIONS)


def find_option(command: Command, key: str) -> Option | None:
    """The option that a study file means, by its flag or its Python name."""
    options = (*command.options, *COMMON_OPTIONS)
    return next((option for option in options if key in (option.name, option.flag[2:])), None)


def all_commands() -> dict[str, Command]:
    return {name: resolve(home) for name, home in declared("COMMANDS").items()}


def near(word: object, known: Sequence[str]) -> str:
    """The remedy for a name that is not among `known`."""
    close = difflib.get_close_matches(str(word), known, n=1)
    listed = f"Choose from: {', '.join(known)}."
    return f"Did you mean '{close[0]}'? {listed}" if close else listed
