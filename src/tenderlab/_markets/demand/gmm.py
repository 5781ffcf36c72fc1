"""One GMM problem in pyblp, on columns of unit scale, started from a least-squares search.

A search on the moments themselves takes a few compiled share inversions a step, and tries several starts.
pyblp's optimiser then starts at or beside the optimum, and its own gradient decides whether it is one.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from tenderlab._errors import NumericalError
from tenderlab._markets.demand.instruments import exogenous_terms
from tenderlab._markets.demand.model import Tastes
from tenderlab._markets.demand.options import ALPHA, PRICE, DemandOptions
from tenderlab._markets.demand.sales import Sales
from tenderlab._numerics.arrays import Floats
from tenderlab._regressions.absorb import absorbed_count

_GRADIENT_LIMIT = 1e-3
_TRY_AGAIN = "Try other --start values, fewer random coefficients or stronger instruments."


@contextmanager
def quiet_pyblp() -> Iterator[None]:
    """pyblp's printing is a global option. Its warnings are replaced by checks of our own."""
    import pyblp

    verbose, pyblp.options.verbose = pyblp.options.verbose, False
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        pyblp.options.verbose = verbose


def scale_of(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) or 1.0


class Gmm:
    """Parameters enter and leave in the user's units. Use it within `quiet_pyblp`."""

    def __init__(self, sales: Sales, options: DemandOptions, instruments: pd.DataFrame) -> None:
        self.sales, self.options, self.price_scale = sales, options, scale_of(sales.price)
        linear, effects = exogenous_terms(sales), list(sales.effects)
        if not options.lognormal:
            linear.insert(0, PRICE, sales.price)
        self.linear = list(linear)
        if not self.linear:
            # pyblp needs a linear term, so a level of one fixed effect stands apart as a dummy.
            linear["level"] = 1.0 * (effects[0] == 0)
            effects[0] = np.maximum(effects[0], 1)
        varying = sales.varying.assign(**{PRICE: sales.price})[options.varying]
        scales = {name: scale_of(column) for name, column in [*linear.items(), *varying.items()]}
        terms = [*options.random, *(term for term, _ in options.interactions)]
        self._units = np.array(
            [1.0 if options.lognormal and term == PRICE else scales[term] for term in terms]
            + [scales[name] for name in self.linear]
        )
        self._offset = np.array([name == ALPHA for name in options.nonlinear]) * np.log(self.price_scale)
        self._problem = self._build(linear, varying, scales, effects, instruments)

    def _build(
        self,
        linear: pd.DataFrame,
        varying: pd.DataFrame,
        scales: dict[str, float],
        effects: list[Any],
        instruments: pd.DataFrame,
    ) -> Any:
        import pyblp

        sales, options = self.sales, self.options
        alias = {name: "prices" if name == PRICE else f"x{place}" for place, name in enumerate(scales)}
        data = {
            alias[name]: column.to_numpy() / scales[name]
            for name, column in [*linear.items(), *varying.items()]
        }
        data |= {f"e{place}": codes for place, codes in enumerate(effects)}
        data |= {"market_ids": sales.market, "shares": sales.share, "prices": sales.price / self.price_scale}
        data["demand_instruments"] = (instruments / instruments.apply(scale_of)).to_numpy(float)
        if sales.clusters is not None:
            data["clustering_ids"] = sales.clusters
        mean = pyblp.Formulation(
            " + ".join(["0", *(alias[name] for name in linear)]),
            absorb=" + ".join(f"C(e{place})" for place in range(len(effects))) or None,
            absorb_options={"tol": 1e-13} if len(effects) > 1 else None,
        )
        if not options.varying:
            return pyblp.Problem(mean, data)
        terms = ["I(-prices)" if options.lognormal and name == PRICE else alias[name] for name in varying]
        weights, draws, traits = (np.concatenate(part) for part in zip(*sales.people, strict=True))
        counts = [len(people.weight) for people in sales.people]
        named = {f"d{place}": column for place, column in enumerate(traits.T)}
        agents = {"market_ids": np.repeat(np.arange(len(counts)), counts), "weights": weights, **named}
        agents["nodes"] = draws if draws.shape[1] else np.zeros((len(weights), 1))
        demographics = pyblp.Formulation(" + ".join(["0", *named])) if named else None
        kinds = ["log" if term == "I(-prices)" else "linear" for term in terms]
        formulations = (mean, pyblp.Formulation(" + ".join(["0", *terms])))
        return pyblp.Problem(formulations, data, demographics, agents, rc_types=kinds)

    def search(self, starts: Sequence[Floats], weighting: Floats | None) -> Floats:
        """The nonlinear parameters with the least objective from any of the starts."""
        if not self.options.nonlinear:
            return starts[0]
        products = self._problem.products
        moments = products.ZD.T / np.sqrt(len(products))
        weighting = np.linalg.inv(moments @ moments.T) if weighting is None else weighting
        values, vectors = np.linalg.eigh(weighting)
        whitened = (vectors * np.sqrt(np.maximum(values, 0))).T @ moments
        basis = np.linalg.qr(whitened @ products.X1)[0]
        concentrated = whitened - basis @ (basis.T @ whitened)
        units, latest = self._units[: len(self._offset)], self.sales.logit_utility()

        def residuals(scaled: Floats) -> Floats:
            utility = Tastes(self.options, (scaled - self._offset) / units).invert(self.sales, 0.0, latest)
            if np.isnan(utility).any():
                return np.full(len(concentrated), 1e6)
            latest[:] = utility
            return concentrated @ utility

        found = [
            least_squares(
                residuals, start * units + self._offset, xtol=1e-11, ftol=1e-13, gtol=1e-7, max_nfev=200
            )
            for start in starts
        ]
        # A later start must do clearly better, so that rounding does not choose among equals.
        best = next(each for each in found if each.cost <= min(one.cost for one in found) * (1 + 1e-6) + 1e-9)
        return np.asarray((best.x - self._offset) / units)

    def solve(self, start: Floats, weighting: Floats | None, *, optimise: bool = True) -> Any:
        """pyblp's results from one GMM step, or at `start` itself."""
        import pyblp

        options, errors = self.options, "robust" if self.sales.clusters is None else "clustered"
        settings: dict[str, Any] = {}
        if options.nonlinear:
            scaled = start * self._units[: len(start)] + self._offset
            # pyblp holds a parameter at zero if it starts there.
            tastes = Tastes(options, np.where(scaled == 0, 1e-10, scaled))
            utility = Tastes(options, start).invert(self.sales)
            if np.isnan(utility).any():
                raise NumericalError("No mean utilities give the observed shares.", remedy=_TRY_AGAIN)
            limits = {"gtol": _GRADIENT_LIMIT / 2, "maxiter": 100}
            settings = {
                "sigma": np.pad(tastes.spreads, ((0, 0), (0, len(tastes.terms) - len(options.random)))),
                "pi": tastes.slopes if options.traits else None,
                "delta": utility,
                "iteration": pyblp.Iteration("squarem", {"atol": 1e-12}),
                "optimization": pyblp.Optimization("bfgs", limits)
                if optimise
                else pyblp.Optimization("return"),
            }
        results = self._problem.solve(
            method="1s", W=weighting, W_type=errors, se_type=errors, check_optimality="gradient", **settings
        )
        if optimise and options.nonlinear:
            gradient = float(results.projected_gradient_norm)
            if not gradient < _GRADIENT_LIMIT or not results.fp_converged[:, -1].all():
                raise NumericalError(
                    f"The search did not converge (gradient {gradient:.1e}).", remedy=_TRY_AGAIN
                )
        return results

    def nonlinear(self, results: Any) -> Floats:
        return np.asarray((results.theta.ravel() - self._offset) / self._units[: len(self._offset)])

    def estimates(self, results: Any) -> tuple[pd.Series, Floats]:
        """All parameters by name, and their covariance, which allows for the effects absorbed."""
        count, rows = len(self._units), len(self.sales.price)
        values = results.parameters.ravel()[:count] / self._units
        values[: len(self._offset)] = self.nonlinear(results)
        clusters = [] if self.sales.clusters is None else [self.sales.clusters]
        spare = rows - count - absorbed_count(self.sales.effects, clusters)
        covariance = results.parameter_covariances[:count, :count] / np.outer(self._units, self._units)
        if spare < 1 or not np.isfinite(covariance).all() or (np.diag(covariance) <= 0).any():
            raise NumericalError("The data do not identify every parameter.", remedy=_TRY_AGAIN)
        return pd.Series(values, [*self.options.nonlinear, *self.linear]), covariance / spare

    def optimal_instruments(self, nonlinear: Floats, expected_price: Floats) -> pd.DataFrame:
        """Chamberlain's, with no demand shock. A free product's expected price stays at zero."""
        built = pd.DataFrame({"expected price": expected_price})
        if not self.options.nonlinear:
            return built
        # At a spread of zero, the instrument for it vanishes.
        at, count = nonlinear.copy(), len(self.options.random)
        at[:count] = np.copysign(np.maximum(abs(at[:count]), 0.05 / self._units[:count]), at[:count])
        results = self.solve(at, None, optimise=False)
        slopes = results.compute_optimal_instruments(expected_prices=expected_price / self.price_scale)
        found = pd.DataFrame(slopes.demand_instruments, columns=self.options.nonlinear)
        return found if self.options.lognormal else built.join(found)
