"""From a file of bids to a sample that an estimator can use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tenderlab._auctions.costs.entry import bids_follow_rivals, potential_bidders, reserve_binds
from tenderlab._auctions.costs.firm_types import AWARD_COLUMNS, bidder_types, handicaps, type_codes
from tenderlab._auctions.costs.options import CostOptions
from tenderlab._auctions.costs.sample import BidSample, order_bids
from tenderlab._auctions.costs.screen import Screen
from tenderlab._auctions.costs.type_gaps import FEWEST_AUCTIONS_OF_A_TYPE
from tenderlab._data.bid_faults import BID_COLUMNS
from tenderlab._data.formula import design_matrix
from tenderlab._data.table import Source, Table
from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.run import Run

COST_COLUMNS = (*BID_COLUMNS, *AWARD_COLUMNS)
_FEWEST_AUCTIONS = 20
_FEW_AUCTIONS = 100
_FEW_BIDS_OF_A_TYPE = 30
_CHECK_RESERVE = "Check --winner. If the reserve is only a reference price, give it as the estimate instead."
_REMEDIES = {
    "above the reserve": _CHECK_RESERVE,
    "below the reserve": _CHECK_RESERVE,
    "no estimate for its auction": "Fill in the estimates, or turn the column off with --column estimate=",
    "no type": "Fill in the types, or turn the column off with --column type=",
}


@dataclass(frozen=True)
class Bids:
    """`sample.row` points into the table; `screen` explains each row that is not in the sample."""

    sample: BidSample
    screen: Screen
    types: pd.Series
    reserve_binds: bool


def load_bids(run: Run, source: Source, options: CostOptions, awards: Source | None = None) -> Bids:
    return prepare_bids(Screen(run, run.load(source, BID_COLUMNS, "bids")), options, awards)


def prepare_bids(
    screen: Screen, options: CostOptions, awards: Source | None = None, more_terms: Sequence[Floats] = ()
) -> Bids:
    """`more_terms` are further covariates, with one value an auction."""
    run, table = screen.run, screen.table
    types = bidder_types(run, table, awards, options.selective_methods)
    screen.remove_faults(options.winner)
    screen.leave_out(types.isna().to_numpy(), "type", "no type")
    names, codes = type_codes(types)
    screen.keep_best_of_each_firm(codes, options.sign)
    _warn_of_lost_rivals(screen)
    draft = _Draft(screen, options, names, codes, more_terms)
    binds = draft.settle_reserve()
    sample = draft.sample()
    if _rivals_may_be_hidden(options.rivals, binds):
        hidden = replace(sample, potential=draft.potential(sample))
        if options.rivals == "potential" or not bids_follow_rivals(hidden):
            sample = hidden
    sample = draft.without(sample, sample.field_of_bidders.sum(axis=1) < 2)
    sample = _only_present_types(sample)
    _check_size(run, table, sample)
    _note_best_bids_that_lost(screen, sample)
    for message in table.warnings:
        run.warn(message)
    return Bids(sample, screen, types, binds)


class _Draft:
    """What is known about each auction, before it is settled which auctions stay."""

    def __init__(
        self,
        screen: Screen,
        options: CostOptions,
        names: tuple[str, ...],
        codes: Ints,
        more: Sequence[Floats],
    ) -> None:
        self.screen, self.sign, self.names, self.codes = screen, options.sign, names, codes
        if not screen.kept.any():
            _require_auctions(screen, 0)
        self.handicap = handicaps(names, options.preference)
        self.log_estimate = screen.amount_by_auction("estimate")
        if self.log_estimate is not None:
            self._leave_out_auctions(np.isnan(self.log_estimate), "estimate", "no estimate for its auction")
        self.log_reserve = screen.amount_by_auction("reserve")
        self.covariates = np.column_stack([self._covariates(options.covariates), *more])
        self._leave_out_auctions(np.isnan(self.covariates).any(axis=1), "auction", "a covariate is missing")

    def _leave_out_auctions(self, faulty: Flags, role: str, reason: str) -> None:
        self.screen.leave_out(faulty[self.screen.auction], role, reason)

    def _covariates(self, formula: str | None) -> Floats:
        screen = self.screen
        if formula is None:
            return np.zeros((screen.auctions, 0))
        design = design_matrix(formula, screen.table, keep=screen.kept)
        if design.response is not None or {"bid", screen.table.header_of("bid")} & set(design.variables):
            raise InputError(
                "--covariates describes the contract, so it has no left side and cannot use the bid.",
                remedy='For example: --covariates "log(volume) + C(region)".',
            )
        terms = zip(design.names, design.matrix.T, strict=True)
        columns = [screen.by_auction(values, name) for name, values in terms if name != "Intercept"]
        return np.column_stack([np.zeros((screen.auctions, 0)), *columns])

    def settle_reserve(self) -> bool:
        """Leave out the bids that a reserve rules out. Returns whether it binds."""
        screen, log_reserve = self.screen, self.log_reserve
        if log_reserve is None:
            return False
        with np.errstate(all="ignore"):
            beyond = self.sign * (np.log(screen.bid) - log_reserve[screen.auction]) > 1e-9
        usable = np.count_nonzero(screen.kept)
        side = "above" if self.sign > 0 else "below"
        if (left := screen.leave_out(beyond, "bid", f"{side} the reserve")) > 0.05 * usable:
            screen.run.warn(
                f"{left / usable:.0%} of bids are {side} the reserve and were left out. {_CHECK_RESERVE}"
            )
        sample = self.sample()
        assert sample.ceiling is not None
        stated = np.isfinite(sample.ceiling)
        binds = bool(stated.any()) and reserve_binds(sample.take(np.flatnonzero(stated)))
        if binds:
            self._leave_out_auctions(np.isnan(log_reserve), "reserve", "no reserve, where others bind")
        elif not stated.all():
            self.log_reserve = None
        return binds

    def sample(self) -> BidSample:
        screen = self.screen
        rows = np.flatnonzero(screen.kept)
        present = np.bincount(screen.auction[rows], minlength=screen.auctions) > 0
        if present.sum() < _FEWEST_AUCTIONS:
            _require_auctions(screen, int(np.sum(np.bincount(screen.auction[rows]) > 1)))
        score = self.sign * np.log(screen.bid[rows]) + self.handicap[self.codes[rows]]
        order = order_bids(screen.auction[rows], score, self.codes[rows])
        rows = rows[order]
        won = screen.table.frame.get("won")
        return BidSample(
            sign=self.sign,
            type_names=self.names,
            handicap=self.handicap,
            auction=(np.cumsum(present) - 1)[screen.auction[rows]],
            type=self.codes[rows],
            score=score[order],
            row=rows,
            covariates=self.covariates[present],
            log_estimate=None if self.log_estimate is None else self.log_estimate[present],
            ceiling=None if self.log_reserve is None else self.sign * self.log_reserve[present],
            stated_win=None if won is None else won.to_numpy(bool, na_value=False)[rows],
        )

    def potential(self, sample: BidSample) -> Ints:
        screen = self.screen
        if "potential" not in screen.table.frame:
            return potential_bidders(sample, None)
        stated = screen.by_auction(
            screen.table.frame["potential"].to_numpy(float, na_value=np.nan), "potential"
        )
        stated = stated[screen.auction[sample.row[sample.starts[:-1]]]]
        wrong = ~((stated >= sample.sizes) & (stated <= 1000))
        problem = "potential bidders are missing, over 1,000, or fewer than the bids"
        screen.note(
            sample.row[wrong[sample.auction]], "potential", problem, "the most bids ever seen is used"
        )
        return potential_bidders(sample, np.where(wrong, sample.sizes.max(), np.round(stated)))

    def without(self, sample: BidSample, alone: Flags) -> BidSample:
        lone = np.zeros(len(self.codes), dtype=bool)
        lone[sample.row[alone[sample.auction]]] = True
        self.screen.leave_out(lone, "auction", "single bid: no rival")
        _require_auctions(self.screen, int(np.sum(~alone)))
        return sample.take(np.flatnonzero(~alone)) if alone.any() else sample


def _rivals_may_be_hidden(rivals: str, binds: bool) -> bool:
    if rivals == "potential" and not binds:
        raise InputError(
            "--rivals potential explains absent bidders by a binding reserve, and no reserve binds here.",
            remedy="Give a reserve column, or leave out --rivals.",
        )
    return binds and rivals != "known"


def _only_present_types(sample: BidSample) -> BidSample:
    present = sample.counts.sum(axis=0) > 0
    if present.all():
        return sample
    return replace(
        sample,
        type_names=tuple(name for name, kept in zip(sample.type_names, present, strict=True) if kept),
        handicap=sample.handicap[present],
        type=(np.cumsum(present) - 1)[sample.type],
        potential=None if sample.potential is None else sample.potential[:, present],
    )


def _require_auctions(screen: Screen, auctions: int) -> None:
    if auctions >= _FEWEST_AUCTIONS:
        return
    cause, row = "", None
    remedy = "Add auctions, with their losing bids, and check the auction and bid columns."
    if not screen.kept.all():
        reason = screen.commonest_reason()
        rows = screen.table.frame.index[screen.codes == screen.reasons.index(reason)]
        cause, row = f" {len(rows):,} rows, starting with this one, were left out: {reason}.", int(rows[0])
        remedy = _REMEDIES.get(reason, remedy)
    raise InputError(
        f"Too little data: {auctions} auctions can be used, and at least {_FEWEST_AUCTIONS} with rival bids "
        f"are needed.{cause}",
        remedy=remedy,
        file=screen.table.label,
        row=row,
    )


def _check_size(run: Run, table: Table, sample: BidSample) -> None:
    if len(sample.sizes) < _FEW_AUCTIONS:
        run.warn(
            f"Only {len(sample.sizes)} auctions: margins lean on the assumed shape of the cost distribution."
        )
    for name, counts in zip(sample.type_names, sample.counts.T, strict=True):
        if (auctions := np.count_nonzero(counts)) < FEWEST_AUCTIONS_OF_A_TYPE:
            run.warn(
                f"Type '{name}' is in only {auctions} of the auctions, so its figures, and gaps to or from "
                "it, have no interval. Consider merging it."
            )
        elif (bids := counts.sum()) < _FEW_BIDS_OF_A_TYPE:
            run.warn(f"Type '{name}' has only {bids} bids, so its figures are rough. Consider merging it.")
    if (left := 1 - len(sample.row) / len(table.frame)) > 0.2:
        run.warn(f"{left:.0%} of the rows could not be used. problems.csv gives the reasons.")


def _warn_of_lost_rivals(screen: Screen) -> None:
    lost = [
        screen.reasons.index(r) for r in ("no type", "bid is not a positive number") if r in screen.reasons
    ]
    if auctions := len(np.unique(screen.auction[np.isin(screen.codes, lost)])):
        screen.run.warn(
            f"Auctions with an unusable bid or type: {auctions:,}. That bidder is not counted as a rival, "
            "which overstates the others' margins if it did compete."
        )


def _note_best_bids_that_lost(screen: Screen, sample: BidSample) -> None:
    best = sample.starts[:-1]
    lost = best[sample.score[sample.winners] > sample.score[best] + 1e-9]
    which = "lowest" if sample.sign > 0 else "highest"
    screen.note(sample.row[lost], "bid", f"the {which} bid, as ranked, lost", "kept as a bid")
    if len(lost) > 0.05 * len(best):
        screen.run.warn(
            f"The {which} bid lost in {len(lost) / len(best):.0%} of auctions. Costs are right only if firms "
            "expected price to decide. Check --winner and --preference."
        )
