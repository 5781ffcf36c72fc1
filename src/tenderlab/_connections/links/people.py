"""Who is a person, and who shares two surnames with whom."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenderlab._connections.ids import positions_in
from tenderlab._connections.links.names import Surnames, has_legal_form, split_names
from tenderlab._connections.options import NAME_ORDERS, Options
from tenderlab._numerics.arrays import Flags, Ints
from tenderlab._study.rows import Rows

# Where a person's surnames differ between tables, the first of these is believed.
NAMING_TABLES = ("officials", "owners", "people")
_PLACEHOLDER_SPELLINGS = 4


@dataclass(frozen=True)
class People:
    """A person is a position in `ids`. `codes` gives each table's rows their person, or -1.

    `family` is -1 where the surnames are unknown. `disputed` people appear with different surnames.
    """

    ids: pd.Index
    codes: Mapping[str, Ints]
    family: Ints
    family_size: Ints
    disputed: Flags


def read_surnames(rows: Rows, options: Options) -> Surnames:
    """Split a table's names, in the order asked for unless the names plainly show the other."""
    names, order, label = rows.frame["name"], options.name_order, rows.table.label
    split = split_names(names, order, options.particles, options.compound_surnames)
    if split.turned.sum() > max(2, 4 * split.confirmed.sum()):
        order = NAME_ORDERS[1 - NAME_ORDERS.index(order)]
        rows.run.warn(f"{label}: common given names show that its names are {order}, and they were read so.")
        split = split_names(names, order, options.particles, options.compound_surnames)
    if split.turned.sum() > max(2, 0.05 * split.confirmed.sum()):
        rows.run.warn(
            f"{label} mixes two orders of names. Those with no common given name were read as {order}, so "
            "some siblings may be missed and some invented. A comma after the surnames removes the doubt."
        )
    return split


def corporate_rows(tables: Mapping[str, Rows], surnames: Surnames, listed: Flags) -> tuple[Flags, bool]:
    """Which holders are companies, and whether people and firms seem to draw on the same ids.

    A `listed` holder has the id of a registered firm.
    """
    owners, frame = tables["owners"], tables["owners"].frame
    named = has_legal_form(frame["name"])
    known = positions_in(tables["officials"].frame["person"], frame["person"]) >= 0
    if "people" in tables:
        # A roll of taxpayers may list companies too, so it does not overrule a company's name.
        everyone = tables["people"].frame["person"]
        doubtful = everyone[positions_in(frame["person"][listed & ~named], everyone) >= 0]
        known |= positions_in(doubtful, frame["person"]) >= 0
    own = (frame["firm"] == frame["person"]).to_numpy(bool, na_value=False)
    sole_trader = own & (positions_in(frame["firm"][~own], frame["person"]) < 0)
    listed = listed & (positions_in(frame["person"][sole_trader], frame["person"]) < 0)
    holders, clashes, lifelike = (
        frame["person"][marks].nunique()
        for marks in (listed, listed & known & ~named, listed & surnames.confirmed & ~named)
    )
    shared_ids = clashes >= max(3, 0.02 * holders) or lifelike >= max(10, 0.5 * holders)
    nameless = frame["name"].isna().to_numpy()
    company = named | (listed & nameless) if shared_ids else (named | listed) & ~known
    if "company" in frame:
        return frame["company"].fillna(pd.Series(company, frame.index)).to_numpy(bool), shared_ids
    owners.note(
        listed & known & ~company, "person", "the id is both a firm's and a person's", "read as a person"
    )
    if shared_ids:
        owners.run.warn(
            "People and firms seem to share ids, so a holder counts as a company only if its name shows it. "
            "Mark corporate holders with 1 in a column 'company'."
        )
    return company, shared_ids


def find_families(
    tables: Mapping[str, Rows], surnames: Mapping[str, Surnames], human: Mapping[str, Flags]
) -> People:
    """Count each person once, in the family of their two surnames. `human` marks each table's rows to use."""
    ids = pd.concat([rows.frame["person"][human[name]] for name, rows in tables.items()], ignore_index=True)
    person, unique = pd.factorize(ids)
    pairs = pa.concat_arrays([surnames[name].pair.filter(human[name]) for name in tables])
    encoded = pc.dictionary_encode(pairs)
    pair = encoded.indices.fill_null(-1).to_numpy().astype(np.int64)
    source = np.repeat(np.arange(len(tables)), [human[name].sum() for name in tables])
    family, spellings = _one_family_each(person, pair, source, encoded.dictionary, len(unique))
    family[spellings >= _PLACEHOLDER_SPELLINGS] = -1
    codes = {}
    for place, (name, rows) in enumerate(tables.items()):
        codes[name] = np.full(len(rows.kept), -1)
        codes[name][human[name]] = person[source == place]
        _note_names(rows, surnames[name], human[name], np.append(spellings, 0)[codes[name]])
    sizes = np.append(np.bincount(family[family >= 0]), 0)
    return People(pd.Index(unique), codes, family, sizes[family], spellings > 1)


def _one_family_each(
    person: Ints, pair: Ints, source: Ints, pairs: pa.Array, people: int
) -> tuple[Ints, Ints]:
    """Each person's family, and the number of pairs of surnames under which they appear."""
    person, pair, source = person[pair >= 0], pair[pair >= 0], source[pair >= 0]
    family = np.full(people, -1)
    family[person] = pair
    spellings = (family >= 0).astype(np.int64)
    disputed = np.zeros(people, dtype=bool)
    disputed[person[family[person] != pair]] = True
    at = disputed[person]
    rivals = pd.DataFrame({"person": person[at], "source": source[at], "pair": pair[at]})
    rivals["text"] = pairs.take(pair[at]).to_pandas()
    by_person = rivals.sort_values(["source", "text"]).groupby("person")["pair"]
    family[disputed], spellings[disputed] = by_person.first(), by_person.nunique()
    return family, spellings


def _note_names(rows: Rows, surnames: Surnames, human: Flags, spellings: Ints) -> None:
    rows.leave_out(spellings >= _PLACEHOLDER_SPELLINGS, "person", "one id for many different names")
    rows.note(spellings > 1, "name", "one id with different surnames", "one spelling is used for siblings")
    rows.note(human & surnames.turned, "name", "name in the other order", "read in that order")
    problem = "name cannot be split into two surnames"
    unsplit = rows.note(human & surnames.unsplit, "name", problem, "matched by id only")
    if unsplit > 0.1 * human.sum():
        rows.run.warn(
            f"{rows.table.label}: {unsplit / human.sum():.0%} of names cannot be split into two surnames "
            "and a given name, so their siblings are not found."
        )
