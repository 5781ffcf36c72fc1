"""From a table of potential bidders to tenders. A fault that hides a rival costs the whole auction."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._errors import InputError
from tenderlab._markets.demand.inputs import ONE_CLASS
from tenderlab._markets.demand.options import INTERCEPT, DemandOptions
from tenderlab._markets.demand.sales import Sales
from tenderlab._markets.pricing.inputs import optional_numbers
from tenderlab._markets.rows import MarketRows
from tenderlab._markets.two_sector.offers import Offers, predictable, read_offers
from tenderlab._markets.two_sector.tender import PUBLIC_ONLY, Tender
from tenderlab._numerics.arrays import Flags, Floats, Ints

BID_COLUMNS = (
    Column("auction", "id"),
    Column("market", "id"),
    Column("bidder", "id"),
    Column("bid", "number"),
    Column("reserve", "number"),
    Column("class", "id", required=False),
    Column("local", "flag", required=False),
    Column("preference", "number", required=False),
    Column("replaces", "id", required=False),
    Column("two_sector", "flag", required=False),
)


def _letters(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


class BidTable:
    """`type_of` gives each row's type within its tender. `members` has each tender's rows."""

    def __init__(
        self,
        rows: MarketRows,
        sales_rows: MarketRows,
        classes: Mapping[str, Sales],
        options: DemandOptions,
        covariates: str,
    ) -> None:
        self.rows, self.classes, frame = rows, classes, rows.frame
        if ("class" in frame) != ("class" in sales_rows.frame):
            raise InputError(
                "Only one of the two tables has a `class`.", remedy="Give it in both, or in neither."
            )
        rows.leave_out(frame["auction"].isna(), "auction", "no auction")
        self.auction: Ints = pd.factorize(frame["auction"], sort=True)[0]
        self.drug_class = (
            frame["class"].fillna("").to_numpy(object)
            if "class" in frame
            else np.full(len(frame), ONE_CLASS, object)
        )
        self.reserve = rows.one_value_within(rows.numbers("reserve"), ["auction"], "reserve")
        self.local = (
            frame["local"].fillna(False).to_numpy(bool) if "local" in frame else np.zeros(len(frame), bool)
        )
        self.preference = np.nan_to_num(optional_numbers(rows, "preference"))
        rows.refuse(
            (self.preference < 0) | (self.preference >= 1),
            "preference",
            "A preference is not a fraction.",
            "Write 15% as 0.15.",
        )
        self._leave_out_auctions(frame["bidder"].isna(), "bidder", "a potential bidder has no name")
        self._leave_out_auctions(~(self.reserve > 0), "reserve", "the auction has no positive reserve")
        self.market, market_row = self._find_markets()
        self.bid = self._valid_bids()
        self.firm = self._match_firms()
        offers = read_offers(rows, sales_rows, options, market_row)
        self._leave_out_auctions(
            offers.terms.isna().any(axis=1), None, "an offered product lacks a characteristic"
        )
        self._require_known_demand(offers)
        before = rows.kept
        design = rows.design(covariates)
        self._leave_out_auctions(before & ~rows.kept, None, "a rival lacks a covariate", among=before)
        self.covariates = pd.DataFrame(design.matrix, columns=design.names).drop(
            columns=INTERCEPT, errors="ignore"
        )
        self.type_of = np.full(len(frame), -1)
        used = np.flatnonzero(rows.kept)
        used = used[np.argsort(frame["bidder"].to_numpy(object)[used], kind="stable")]
        self.members = [
            used[at] for _, at in sorted(pd.Series(used).groupby(self.auction[used]).indices.items())
        ]
        self.tenders = [self._tender(at, offers) for at in self.members]

    def _leave_out_auctions(
        self, faulty: Flags | pd.Series, role: str | None, problem: str, among: Flags | None = None
    ) -> None:
        at = np.asarray(faulty, dtype=bool) & (self.rows.kept if among is None else among)
        self.rows.leave_out(np.isin(self.auction, self.auction[at]), role, problem)

    def _find_markets(self) -> tuple[Ints, Ints]:
        rows, frame = self.rows, self.rows.frame
        for role in [role for role in ("class", "market", "replaces") if role in frame]:
            codes = pd.factorize(frame[role])[0]
            rows.one_value_within(np.where(codes < 0, np.nan, codes), ["auction"], role)
        self._leave_out_auctions(
            ~pd.Series(self.drug_class).isin(list(self.classes)),
            "class",
            "its class has no estimated demand and costs",
        )
        known = {
            (name, label): (market, sales.rows[sales.markets[market].start])
            for name, sales in self.classes.items()
            for market, label in enumerate(sales.market_names)
        }
        found = np.array(
            [known.get(key, (-1, 0)) for key in zip(self.drug_class, frame["market"].fillna(""), strict=True)]
        )
        self._leave_out_auctions(found[:, 0] < 0, "market", "its market is not in the sales")
        return found[:, 0], found[:, 1]

    def _valid_bids(self) -> Floats:
        rows, bid = self.rows, self.rows.numbers("bid")
        # An empty cell means staying out, but one that cannot be read was probably a bid.
        self._leave_out_auctions(rows.unreadable("bid"), "bid", "a bid cannot be read")
        above = bid > self.reserve * (1 + 1e-9)
        rows.note(bid <= 0, "bid", "bid is not positive", "counted as staying out")
        rows.note(above, "bid", "bid above the reserve", "counted as staying out")
        if (above & rows.kept).sum() > 0.1 * (~np.isnan(bid) & rows.kept).sum():
            rows.run.warn(
                "Over a tenth of bids exceed their reserve. Both must be prices of one standard unit."
            )
        bid = np.where((bid > 0) & ~above, np.minimum(bid, self.reserve), np.nan)
        listed = pd.DataFrame(
            {"auction": self.auction, "bidder": rows.frame["bidder"].to_numpy(), "bid": bid}
        )[rows.kept]
        repeats = listed.sort_values("bid", kind="stable").duplicated(["auction", "bidder"])
        rows.leave_out(
            repeats.reindex(range(len(bid)), fill_value=False),
            "bidder",
            "repeats a bidder whose lowest bid is used",
        )
        if not (np.isnan(bid) & rows.kept).any():
            rows.run.warn(
                "Every listed firm made a bid, so firms are taken to know who bids. List those that "
                "could have bid too, with an empty bid."
            )
        return bid

    def _match_firms(self) -> Ints:
        """A bidder is a two-sector firm if it sells a private product in its auction's market."""
        rows, names = self.rows, self.rows.frame["bidder"].fillna("").to_numpy(object)
        sellers = {
            (name, market, sales.firm_names[firm]): firm
            for name, sales in self.classes.items()
            for market, firm in zip(sales.market[~sales.public], sales.firm[~sales.public], strict=True)
        }
        firm = np.array(
            [sellers.get(key, PUBLIC_ONLY) for key in zip(self.drug_class, self.market, names, strict=True)]
        )
        outside, spelt = (
            firm == PUBLIC_ONLY,
            {(name, market, _letters(seller)) for name, market, seller in sellers},
        )
        alike = np.array(
            [key in spelt for key in zip(self.drug_class, self.market, map(_letters, names), strict=True)]
        )
        rows.refuse(
            outside & alike,
            "bidder",
            "A bidder's name differs from a private seller's only in how it is typed.",
            "Spell it alike in both files.",
        )
        if "two_sector" in rows.frame:
            stated = rows.frame["two_sector"]
            rows.refuse(
                stated.notna().to_numpy() & (stated.fillna(False).to_numpy(bool) == outside),
                "two_sector",
                "The sales disagree on whether this bidder sells privately in its auction's market.",
                "Check its name and its market in both files.",
            )
        else:
            first = ~pd.Series(np.where(outside & rows.kept, names, "")).duplicated().to_numpy()
            rows.note(
                outside & first,
                "bidder",
                "matches no private seller in its market",
                "public-only, here and wherever else it matches none",
            )
        if outside[rows.kept].all():
            rows.run.warn(
                "No bidder sells in the private market, so bids are those of a plain auction. If some "
                "do, spell their names as in the sales."
            )
        return firm

    def _require_known_demand(self, offers: Offers) -> None:
        unknown = np.zeros(len(self.bid), dtype=bool)
        for name, sales in self.classes.items():
            at = np.flatnonzero(self.rows.kept & (self.drug_class == name))
            if len(at) and sales.public.any():
                characteristics, _, levels = offers.in_class(sales, at)
                unknown[at] = ~predictable(sales, characteristics, levels)
            else:
                unknown[at] = True
        if np.isin(self.auction, self.auction[unknown])[self.rows.kept].all():
            raise InputError(
                "The sales do not reveal the demand for the products on offer.",
                remedy="They must include a public product in the class, and products with each offered "
                "characteristic and fixed effect.",
            )
        self._leave_out_auctions(unknown, None, "the sales do not reveal the demand for an offered product")

    def _tender(self, at: Ints, offers: Offers) -> Tender:
        frame, sales = self.rows.frame, self.classes[self.drug_class[at[0]]]
        characteristics, varying, levels = offers.in_class(sales, at)
        covariates = self.covariates.to_numpy(float)[at]
        described = np.column_stack(
            [self.firm[at], self.local[at], self.preference[at], characteristics, varying, levels, covariates]
        )
        _, first, kind, count = np.unique(
            described, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self.type_of[at] = kind = kind.ravel()
        made, lead = ~np.isnan(self.bid[at]), at[first]
        return Tender(
            name=str(frame["auction"].iloc[at[0]]), drug_class=sales.name, market=int(self.market[at[0]]),
            replaces=self._replaced(at, sales), reserve=float(self.reserve[at[0]]), count=count,
            firm=self.firm[lead], local=self.local[lead], preference=self.preference[lead],
            characteristics=characteristics[first], varying=varying[first], levels=levels[first],
            covariates=covariates[first], rows=at[made], bidder=kind[made], bid=self.bid[at[made]],
        )  # fmt: skip

    def _replaced(self, at: Ints, sales: Sales) -> int:
        named = self.rows.frame.iloc[at].reindex(columns=["replaces"])["replaces"].dropna()
        if not len(named):
            return self._own_contract(at, sales)
        public = {sales.product_names[code]: int(code) for code in np.unique(sales.product[sales.public])}
        faulty = self.rows.frame.index.isin(named.index) & (named.iloc[0] not in public)
        self.rows.refuse(
            faulty,
            "replaces",
            "No public product of the class has this name.",
            "Correct it, or leave it empty.",
        )
        return public[named.iloc[0]]

    def _own_contract(self, at: Ints, sales: Sales) -> int:
        """A market seen after its auction already holds the winner's product, which must not count twice."""
        made = at[~np.isnan(self.bid[at])]
        if not len(made):
            return -1
        winner = made[np.argmin(self.bid[made] * (1 - self.preference[made]))]
        market = sales.markets[self.market[winner]]
        for row in market.start + np.flatnonzero(
            np.isclose(sales.payment[market], self.bid[winner], rtol=1e-3, atol=0)
        ):
            if sales.firm_names[sales.firm[row]] == self.rows.frame["bidder"].iloc[winner]:
                self.rows.note(
                    np.arange(len(self.bid)) == winner,
                    "bid",
                    "its contract is already in its market",
                    "taken out of that market",
                )
                return int(sales.product[row])
        return -1
