"""A firm's expected variable profit from each of several portfolios, given its rivals'."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba import njit

from tenderlab._markets.choice.stage import Stage, expected_outcomes
from tenderlab._numerics.arrays import Flags, Floats, Ints

_MOST_REMEMBERED = 5_000_000
_GREATEST_UTILITY = 300.0


class Payoffs:
    """Answers are remembered, since they do not depend on fixed costs and firms meet the same rivals again.

    Where every price is set by rule, `fixed_prices` is true and no prices need solving.
    """

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, self.firm = stages, stages[0].products.firm
        self.fixed_prices = not any(
            (np.isnan(stage.products.fixed_price) & np.isnan(stage.products.lerner)).any() for stage in stages
        )
        if self.fixed_prices:
            self._appeal, self._takings = map(np.hstack, zip(*map(_at_fixed_prices, stages), strict=True))
        self._known: dict[tuple[int, bytes, bytes], Floats] = {}
        self._by_portfolio: dict[bytes, Floats] = {}
        self._remembered = 0

    def profits(self, offered: Flags, menu: Ints, choices: Flags) -> Floats:
        """Each row of `choices` says which products of one firm's `menu` it offers."""
        others = offered.copy()
        others[menu] = False
        key = (int(menu[0]), others.tobytes(), choices.tobytes() if len(choices) < 2 ** len(menu) else b"")
        if key not in self._known:
            if self._remembered > _MOST_REMEMBERED:
                self._known, self._by_portfolio, self._remembered = {}, {}, 0
            self._known[key] = self._compute(others, menu, choices)
            self._remembered += len(choices) + 50
        return self._known[key]

    def _compute(self, others: Flags, menu: Ints, choices: Flags) -> Floats:
        own = self.firm == self.firm[menu[0]]
        if self.fixed_prices:
            return _fixed_price_profits(self._appeal, self._takings, others, own, menu, choices)
        portfolios = np.tile(others, (len(choices), 1))
        portfolios[:, menu] = choices
        # One solve gives every firm's profit, and firms' lists of choices overlap.
        keys = [portfolio.tobytes() for portfolio in portfolios]
        new = {key: row for row, key in enumerate(keys) if key not in self._by_portfolio}
        if new:
            profits = expected_outcomes(self.stages, portfolios[list(new.values())]).profit
            self._by_portfolio.update(zip(new, profits, strict=True))
            self._remembered += profits.size
        return np.array([self._by_portfolio[key] for key in keys])[:, own].sum(axis=1)


def _at_fixed_prices(stage: Stage) -> tuple[Floats, Floats]:
    """exp(utility), and that times the profit at stake, with a column for each draw and consumer."""
    products, consumers = stage.products, stage.consumers
    by_margin = stage.cost / (1 - products.lerner)
    price = np.minimum(
        np.where(np.isnan(products.fixed_price), by_margin, products.fixed_price), stage.ceiling
    )
    margin = np.where(np.isnan(products.payment), price, products.payment) - stage.cost
    utility = stage.utility.T[:, :, None] - price.T[:, :, None] * consumers.price_coefficient
    if len(consumers.taste):
        utility = utility + consumers.taste[:, None, :]
    appeal = np.exp(np.clip(utility, -_GREATEST_UTILITY, _GREATEST_UTILITY))
    takings = appeal * margin.T[:, :, None] * (consumers.weight * stage.size / len(price))
    count = len(products.firm)
    return np.ascontiguousarray(appeal.reshape(count, -1)), np.ascontiguousarray(takings.reshape(count, -1))


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _fixed_price_profits(
    appeal: Floats, takings: Floats, others: Flags, own: Flags, menu: Ints, choices: Flags
) -> Floats:
    """Each choice reuses the partial sums of the one before, up to the first product on which they differ."""
    cells = appeal.shape[1]
    total, earned = np.empty((len(menu) + 1, cells)), np.empty((len(menu) + 1, cells))
    for cell in range(cells):
        total[0, cell], earned[0, cell] = 1.0, 0.0
    for j in range(len(others)):
        if others[j]:
            for cell in range(cells):
                total[0, cell] += appeal[j, cell]
            for cell in range(cells if own[j] else 0):
                earned[0, cell] += takings[j, cell]
    profits = np.empty(len(choices))
    for case in range(len(choices)):
        depth, same = 0, case > 0
        for place, j in enumerate(menu):
            same = same and choices[case, place] == choices[case - 1, place]
            if choices[case, place]:
                if not same:
                    _add(total[depth], appeal[j], total[depth + 1])
                    _add(earned[depth], takings[j], earned[depth + 1])
                depth += 1
        profit = 0.0
        for cell in range(cells):
            profit += earned[depth, cell] / total[depth, cell]
        profits[case] = profit
    return profits


@njit(cache=True, nogil=True)
def _add(first: Floats, second: Floats, out: Floats) -> None:
    for cell in range(len(out)):
        out[cell] = first[cell] + second[cell]
