"""From a table of sales to each class's arrays, with a reason for every row that is left out."""

from __future__ import annotations

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._markets.demand.options import INTERCEPT, PRICE, PUBLIC, DemandOptions
from tenderlab._markets.demand.people import PEOPLE_COLUMNS, Population
from tenderlab._markets.demand.sales import Sales
from tenderlab._markets.pricing.inputs import fixed_margins
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.run import Run

ONE_CLASS = "all"
_AMOUNTS = ("price", "revenue", "quantity", "share", "size", "population", "pack_size", "strength")
SALES_COLUMNS = (
    Column("market", "id"),
    Column("product", "id"),
    Column("firm", "id"),
    *(Column(name, "number", required=False) for name in (*_AMOUNTS, "payment", "public_cost", "lerner")),
    Column("class", "id", required=False),
    Column("period", "id", required=False),
    Column("sector", "text", required=False),
)
DEMAND_COLUMNS = (*SALES_COLUMNS, *PEOPLE_COLUMNS)


def read_sales(run: Run, rows: MarketRows, options: DemandOptions, consumers: Source | None) -> list[Sales]:
    """`rows` is a table loaded with SALES_COLUMNS. Presentations of one product are pooled."""
    for role in ("class", "market", "product", "firm", "period"):
        if role in rows.frame:
            rows.leave_out(rows.frame[role].isna(), role, f"no {role}")
    public = rows.is_public()
    amounts = _amounts(rows, public)
    labels = {name: _codes(rows, name) for name in [*options.absorb, *options.cost_absorb]}
    if options.cluster:
        labels[options.cluster] = _codes(rows, options.cluster)
    blocks = _blocks(rows, options, public)
    keys = rows.frame.reindex(columns=["class", "market", "product", "firm"]).reset_index(drop=True)
    keys["class"] = keys["class"] if "class" in rows.frame else ONE_CLASS
    group, leaders = _pool(rows, keys, amounts, public)
    pooled = _pooled_amounts(amounts[rows.kept], group)
    blocks = {name: block[rows.kept].groupby(group).mean() for name, block in blocks.items()}
    _check_sizes(rows, keys.iloc[leaders], pooled, leaders)
    population = Population(run, options, consumers)
    classes = []
    for name, at in keys.iloc[leaders].groupby("class").indices.items():
        lead = leaders[at]
        (market, markets), (product, products), (firm, firms) = (
            pd.factorize(keys[role].iloc[lead], sort=True) for role in ("market", "product", "firm")
        )
        coded = {label: pd.factorize(codes[lead], sort=True)[0] for label, codes in labels.items()}
        sales = Sales(
            name=str(name), rows=lead, market=market, product=product, firm=firm,
            market_names=list(markets), product_names=list(products), firm_names=list(firms),
            public=public[lead],
            period=pd.factorize(rows.frame["period"].iloc[lead])[0] if "period" in rows.frame else None,
            clusters=coded[options.cluster] if options.cluster else None,
            effects=[coded[label] for label in options.absorb],
            cost_effects=[coded[label] for label in options.cost_absorb],
            people=[population.of(market) for market in markets],
            **{role: column.to_numpy()[at] for role, column in pooled.items()},
            **{role: block.iloc[at].reset_index(drop=True) for role, block in blocks.items()},
        )  # fmt: skip
        classes.append(sales)
    return classes


def _amounts(rows: MarketRows, public: Flags) -> pd.DataFrame:
    """Prices and quantities in standard units."""
    frame = rows.frame
    for pair in (("quantity", "share"), ("price", "revenue")):
        if not any(role in frame for role in pair):
            raise InputError(
                f"There is no column '{pair[0]}' and no column '{pair[1]}'.",
                remedy=f'Name yours with --column "{pair[0]}=HEADER".',
                file=rows.table.label,
            )
    sold = "quantity" if "quantity" in frame and ("size" in frame or "share" not in frame) else "share"
    if sold == "share" and ("pack_size" in frame or not {"price", "quantity"} & set(frame)):
        raise InputError("Packs and revenue need quantities, not shares.", remedy="Give `quantity` instead.")
    quantity = rows.numbers(sold)
    rows.leave_out(np.isnan(quantity), sold, f"no {sold}")
    rows.leave_out(quantity < 0, sold, f"negative {sold}")
    rows.leave_out(quantity == 0, sold, "zero sales, which a logit cannot give")
    units = np.ones(len(frame))
    for role in ("pack_size", "strength"):
        rows.leave_out(~(rows.numbers(role, 1.0) > 0), role, f"{role} is not a positive number")
        units *= np.where(rows.kept, rows.numbers(role, 1.0), np.nan)
    priced = "price" if "price" in frame else "revenue"
    price = rows.numbers(priced) / (
        1 if priced == "price" else np.where(rows.kept, rows.numbers("quantity"), np.nan)
    )
    rows.leave_out(~public & ~(price > 0), priced, "a private product without a positive price")
    rows.refuse(
        public & (np.nan_to_num(price) != 0), priced, "A public product has a price, but it must be free.",
        "Put what the government pays in `payment`, and leave the price empty or 0.",
    )  # fmt: skip
    lerner = np.where(public, np.nan, fixed_margins(rows))
    keys = ["class", "market"] if "class" in frame else ["market"]
    sizes = {role: rows.one_value_within(rows.numbers(role), keys, role) for role in ("size", "population")}
    for role in [role for role in sizes if role in frame]:
        rows.refuse(~(sizes[role] > 0), role, f"A market has no positive {role}.", "Fill it in.")
    if sold == "share":
        sizes["size"] = np.nan_to_num(sizes["size"], nan=1.0)
        quantity, units = quantity * sizes["size"], np.ones(len(frame))
    public_only = {
        role: np.where(public, rows.numbers(role), np.nan) / units for role in ("payment", "public_cost")
    }
    price = np.where(public, 0.0, price / units)
    return pd.DataFrame(
        {"quantity": quantity * units, "price": price, "lerner": lerner, **sizes, **public_only}
    )


def _codes(rows: MarketRows, name: str) -> Ints:
    values = rows.table.extra(name, "id")
    rows.leave_out(values.isna(), name, f"no {name}")
    return np.asarray(pd.factorize(values, sort=True)[0])


def _number(rows: MarketRows, name: str, needed: Flags | bool = True) -> Floats:
    values = rows.table.extra(name, "number").to_numpy(float, na_value=np.nan)
    rows.leave_out(np.isnan(values) & needed, name, f"no {name}")
    return np.where(needed, values, 0.0)


def _blocks(rows: MarketRows, options: DemandOptions, public: Flags) -> dict[str, pd.DataFrame]:
    """The columns that the model uses, by their field of Sales."""
    index = pd.RangeIndex(len(public))
    given = {INTERCEPT: np.ones(len(public)), PUBLIC: public.astype(float)}
    varying = {n: given[n] if n in given else _number(rows, n) for n in options.varying if n != PRICE}
    # A free product's price cannot follow its costs, so its shifters would only add noise.
    shifters = {name: _number(rows, name, ~public) for name in _instrument_names(rows, options)}
    blocks = {"varying": pd.DataFrame(varying, index), "shifters": pd.DataFrame(shifters, index)}
    for role, terms in (("characteristics", options.characteristics), ("cost_terms", options.cost_terms)):
        design = rows.design(terms, among=~public if role == "cost_terms" else None)
        if used := {PRICE, rows.table.header_of(PRICE), "quantity", "share"} & set(design.variables):
            raise InputError(
                f"'{min(used)}' cannot be a term of --{role.replace('_', '-')}.",
                remedy="Leave it out. Price is always in the demand model.",
            )
        blocks[role] = pd.DataFrame(design.matrix, columns=design.names).drop(
            columns=INTERCEPT, errors="ignore"
        )
    if public.any():
        blocks["characteristics"][PUBLIC] = given[PUBLIC]
    for name in varying:
        if name != INTERCEPT and name not in blocks["characteristics"]:
            blocks["characteristics"][name] = varying[name]
    return blocks


def _instrument_names(rows: MarketRows, options: DemandOptions) -> list[str]:
    names = []
    for pattern in options.instruments:
        names += [header for header in rows.table.headers if fnmatchcase(header, pattern)] or [pattern]
    return list(dict.fromkeys(names))


def _pool(rows: MarketRows, keys: pd.DataFrame, amounts: pd.DataFrame, public: Flags) -> tuple[Ints, Ints]:
    """Each used row's product-in-a-market, and for each of those the row of its largest presentation."""
    used = np.flatnonzero(rows.kept)
    listed = keys.iloc[used].assign(public=public[used])
    group = listed.groupby(["class", "market", "product"]).ngroup().to_numpy()
    order = np.lexsort((-amounts["quantity"].to_numpy()[used], group))
    leaders = used[order[np.diff(group[order], prepend=-1) > 0]]
    followers, mixed = rows.kept, np.zeros(len(public), dtype=bool)
    followers[leaders] = False
    firm = pd.factorize(keys["firm"])[0]
    mixed[used] = (firm[used] != firm[leaders[group]]) | (public[used] != public[leaders[group]])
    rows.refuse(
        mixed, "product", "One product has two firms or sectors in one market.", "Give each its own name."
    )
    if "pack_size" not in rows.frame and "strength" not in rows.frame:
        rows.refuse(
            followers, "product", "A product appears twice in one market.",
            "Remove the repeat. If these are its presentations, add `pack_size` and they will be pooled.",
        )  # fmt: skip
    rows.note(followers, "product", "one of several presentations", "pooled in standard units")
    return group, leaders


def _pooled_amounts(amounts: pd.DataFrame, group: Ints) -> pd.DataFrame:
    pooled = amounts.groupby(group).first()
    pooled["quantity"] = np.bincount(group, amounts["quantity"])
    part = amounts["quantity"].to_numpy() / pooled["quantity"].to_numpy()[group]
    for role in ("price", "payment", "public_cost"):
        pooled[role] = np.bincount(group, amounts[role] * part)
    return pooled


def _check_sizes(rows: MarketRows, keys: pd.DataFrame, pooled: pd.DataFrame, leaders: Ints) -> None:
    market = keys.groupby(["class", "market"]).ngroup().to_numpy()
    inside = np.bincount(market, pooled["quantity"] / pooled["size"])[market]
    full = np.zeros(len(rows.frame), dtype=bool)
    full[leaders] = inside >= 1 - 1e-9
    if full.any():
        first = np.flatnonzero(leaders == full.argmax())[0]
        rows.refuse(
            full,
            "market",
            f"Sales fill market '{keys['market'].iloc[first]}' ({inside[first]:.1%} of it), leaving no "
            "one who buys nothing.",
            "Give shares of all potential buyers, as fractions, or a larger `size`; or give quantities "
            "without a size, and it will be estimated.",
        )
