"""The kinds of table that the analyses take, and the columns that each analysis needs."""

from __future__ import annotations

from dataclasses import dataclass

from tenderlab._data.bid_faults import BID_COLUMNS
from tenderlab._data.schema import Column, Kind


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[Column, ...]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]


def _columns(required: dict[str, Kind], optional: dict[str, Kind] | None = None) -> tuple[Column, ...]:
    kinds = required | (optional or {})
    return tuple(Column(role, kinds[role], role in required, role in ("person", "name")) for role in kinds)


BIDS = Layout("bids", BID_COLUMNS + _columns({}, {"cartel": "flag", "product": "id", "quantity": "number"}))
ENTRIES = Layout(
    "lottery entries",
    _columns({"lottery": "id", "firm": "id", "date": "date", "value": "number", "won": "flag"}),
)
FIRMS = Layout(
    "firm accounts", _columns({"firm": "id", "year": "number", "sales": "number", "costs": "number"})
)
OWNERS = Layout(
    "owners",
    _columns(
        {"firm": "id", "person": "id", "name": "text", "share": "number", "start": "date"}, {"end": "date"}
    ),
)
OFFICIALS = Layout(
    "officials",
    _columns({"person": "id", "name": "text", "start": "date"}, {"agency": "text", "rank": "text"}),
)
CONTRACTS = Layout(
    "contracts", _columns({"firm": "id", "date": "date", "value": "number"}, {"method": "text"})
)
PRODUCTS = Layout(
    "products",
    _columns(
        {"market": "id", "product": "id", "firm": "id", "utility": "number", "cost": "number"},
        {
            "sector": "text",
            "payment": "number",
            "ceiling": "number",
            "size": "number",
            "fixed_cost": "number",
        },
    ),
)
SALES = Layout(
    "sales",
    _columns(
        {"market": "id", "product": "id", "firm": "id", "price": "number", "quantity": "number"},
        {"size": "number", "sector": "text", "payment": "number"},
    ),
)
REGIONAL_SALES = Layout(
    "regional sales with utilities",
    _columns({"region": "id", "firm": "id", "molecule": "id"})
    + _columns(
        {"year": "number", "price": "number", "utility": "number", "size": "number"},
        {"quarter": "id", "presence": "number", "skus": "number"},
    ),
)
PANEL = Layout(
    "panel data",
    _columns({"unit": "id", "period": "number", "outcome": "number"}, {"start": "number", "treated": "flag"}),
)
MOMENTS = Layout("moments", _columns({"market": "id", "moment": "id", "bound": "number"}))
# Never guessed: by its columns alone, any table of bids could be one.
POTENTIAL_BIDDERS = Layout("potential bidders", ())
OTHER = Layout("other", ())
LAYOUTS = (
    BIDS, ENTRIES, FIRMS, OWNERS, OFFICIALS, CONTRACTS, PRODUCTS, SALES, REGIONAL_SALES, PANEL, MOMENTS,
)  # fmt: skip
ALL_COLUMNS = tuple(column for layout in LAYOUTS for column in layout.columns)


@dataclass(frozen=True)
class Use:
    """An analysis that takes `tables`. It `needs` some optional roles, and `ignores` others."""

    name: str
    tables: tuple[Layout, ...]
    answers: str
    needs: tuple[str, ...] = ()
    ignores: tuple[str, ...] = ()
    format: str | None = None
    further: str = ""

    @property
    def command(self) -> str:
        return self.name.split()[0]


_CARTEL_ONLY = ("cartel", "product", "quantity")
_COSTS_ONLY = ("type", "potential", "stated_count")

# For each layout, the first that a file supports is the one in its study file.
USES = (
    Use(
        "cartel --format english",
        (BIDS,),
        "a ring's overcharge in open auctions",
        ("bidder", "cartel", "product", "quantity", "reserve", "won"),
        (*_COSTS_ONLY, "estimate"),
        "english",
    ),
    Use(
        "cartel",
        (BIDS,),
        "a ring's overcharge in sealed bids",
        ("bidder", "cartel"),
        (*_COSTS_ONLY, "product", "quantity", "reserve", "won"),
        "sealed",
    ),
    Use("costs", (BIDS,), "each bidder's cost and margin", ignores=_CARTEL_ONLY, format="sealed"),
    Use("efficiency", (BIDS,), "how efficient each type of firm is", ignores=_CARTEL_ONLY, format="sealed"),
    Use("design", (BIDS,), "payments under other auction rules", ignores=_CARTEL_ONLY, format="sealed"),
    Use("lottery", (ENTRIES, FIRMS), "misallocation, from contracts drawn by lot"),
    Use("connections", (OWNERS, OFFICIALS, CONTRACTS), "the effect of links to officials"),
    Use("market", (PRODUCTS,), "prices and shares in a product market", further="--alpha and --sigma"),
    Use("demand", (SALES,), "demand and marginal costs", further="instruments for price"),
    Use(
        "two-sector",
        (SALES, POTENTIAL_BIDDERS),
        "how auctions move private prices",
        further="instruments for price",
    ),
    Use("price-control", (REGIONAL_SALES,), "what a price cap drives out", further="--consumers or --alpha"),
    Use("event-study", (PANEL,), "the effect of a treatment, from a column start or treated"),
    Use("inequalities", (MOMENTS,), "the parameters that the moments allow"),
)
