"""Matching the names that users type to the headers that their files have."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from tenderlab._data.vocabulary import SYNONYMS


def fold(name: str) -> str:
    """A name without its case, accents, invisible marks and stray spaces; an underscore is a space."""
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).casefold())
        name = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(name.lower().replace("_", " ").split())


@lru_cache(1 << 15)
def words(name: str) -> tuple[str, ...]:
    """The words of a header, also where it is written in CamelCase."""
    return tuple(re.findall(r"[^\W\d]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def tidy_headers(cells: Sequence[str | None]) -> list[str]:
    """Headers as they are shown. One that is empty is named for its place."""
    names = (" ".join((cell or "").replace("\ufeff", "").split()) for cell in cells)
    return [name or unnamed(place) for place, name in enumerate(names)]


def unnamed(place: int) -> str:
    return f"column_{place + 1}"


def positions(name: str, headers: Sequence[str]) -> list[int]:
    """Where `name` stands: its exact matches or, failing those, its folded ones."""
    exact = [place for place, header in enumerate(headers) if header == name]
    folded = fold(name)
    return exact or [place for place, header in enumerate(headers) if fold(header) == folded]


def resemblance(role: str, header: str) -> float:
    """How well a header's words name a role, from 0 to 1. Earlier synonyms score higher."""
    parts = words(header)
    joined, phrase = "".join(parts), f" {' '.join(parts)} "
    best = 0.0
    for rank, synonym in enumerate((role.replace("_", " "), *SYNONYMS.get(role, ()))):
        bare = synonym.replace(" ", "")
        if joined in (bare, bare + "id", "id" + bare, bare + "s"):
            best = max(best, 1 - rank / 500)
        elif f" {synonym} " in phrase:
            best = max(best, 0.5 + 0.3 * len(bare) / len(joined) - rank / 500)
    return best


def names_amount_of(role: str, header: str) -> bool:
    return words(header) in ((role, "value"), (role, "amount"), (role, "price"))


def near_matches(name: str, headers: Sequence[str]) -> list[str]:
    """The headers that the user may have meant, best first."""
    scores = {}
    for header in headers:
        spelling = difflib.SequenceMatcher(None, fold(name)[:80], fold(header)[:80]).ratio()
        scores[header] = max(resemblance(name, header[:200]), spelling if spelling >= 0.7 else 0)
    return sorted((header for header in scores if scores[header] > 0), key=lambda h: -scores[h])[:3]


def listing(names: Sequence[str], most: int = 30) -> str:
    shown = ", ".join(repr(name if len(name) <= 60 else name[:57] + "...") for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
