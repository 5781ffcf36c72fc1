"""The random-coefficient estimator on any table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from tenderlab._data.formula import design_matrix
from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._lotteries.options import check_bandwidth
from tenderlab._lotteries.random_coefficients import (
    KERNELS,
    LocalFits,
    Ranks,
    conditional_ranks,
    local_fits,
    rule_of_thumb_bandwidth,
)
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._numerics.least_squares import independent_columns
from tenderlab._regressions.linear import two_stage
from tenderlab._report.parts import Figure, Report, Section, Table
from tenderlab._study.bootstrap import run_bootstrap
from tenderlab._study.options import CommonOptions, check_choice, check_count
from tenderlab._study.quantity import Quantity
from tenderlab._study.result import Result
from tenderlab._study.rows import Rows
from tenderlab._study.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Terms = str | Sequence[str] | None
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IvcrcResult(Result):
    """Mean coefficients. `by_rank` has those at each distinct rank, empty where the window is collinear.

    `tied_share` of the rows lie on a fitted quantile, and `collinear_share` have a collinear window.
    """

    coefficients: dict[str, Quantity]
    bandwidth: float
    observations: int
    first_stage_f: dict[str, float]
    tied_share: float
    collinear_share: float
    by_rank: pd.DataFrame

    def _report(self) -> Report:
        findings = [
            f"The mean coefficient on {name} is {self.coefficients[name]:.4g}." for name in self.first_stage_f
        ]
        frame = pd.DataFrame({"Term": list(self.coefficients), "Mean": list(self.coefficients.values())})
        note = f"{self.observations:,} rows, and a bandwidth of {self.bandwidth:.3g}."
        blocks: list[Table | Figure] = [Table("Mean coefficients", frame, note=note, headline=True)]
        blocks += [self._figure(name) for name in self.first_stage_f]
        assumptions = [
            "The instruments are independent of the coefficients and of the first stage's unobservables.",
            "A change in the instruments leaves rows in the same order of each endogenous regressor.",
        ]
        return Report(
            "Correlated random coefficients", findings, [Section("Estimates", blocks)], (), assumptions
        )

    def _figure(self, name: str) -> Figure:
        def draw(axes: Axes) -> None:
            axes.plot(self.by_rank[f"rank of {name}"], self.by_rank[name], "o", markersize=3)
            axes.axhline(self.coefficients[name].estimate, color="C1", linewidth=0.8)
            axes.set(xlabel="Rank in the first stage", ylabel="Coefficient")

        return Figure(f"The coefficient on {name}, by rank", draw, "The line is the mean over rows.")


@dataclass(frozen=True)
class _Problem:
    """The first `ranked` regressors are the endogenous ones. `cluster` has codes from 0."""

    outcome: Floats
    regressors: Floats
    first_stage: Floats
    cluster: Ints
    names: list[str]
    ranked: int
    steps: int
    kernel: str
    minimum_norm: bool
    bandwidth: float | None

    def solve(self, rows: Ints | slice) -> tuple[Ranks, float, LocalFits, dict[str, float]]:
        regressors, outcome = self.regressors[rows], self.outcome[rows]
        ranks = conditional_ranks(regressors[:, : self.ranked], self.first_stage[rows], self.steps)
        bandwidth = self.bandwidth or rule_of_thumb_bandwidth(regressors, outcome, ranks)
        fits = local_fits(regressors, outcome, ranks, bandwidth, self.kernel, minimum_norm=self.minimum_norm)
        return ranks, bandwidth, fits, dict(zip(self.names, fits.mean(), strict=True))


def ivcrc(
    table: Source,
    *,
    outcome: str,
    endogenous: Terms,
    instruments: Terms,
    derived: Terms = None,
    exogenous: Terms = None,
    kernel: str = "epanechnikov",
    bandwidth: float | None = None,
    ranks: int = 50,
    collinear: str = "drop",
    cluster: str | None = None,
    bootstrap: int = 100,
    **common: Unpack[CommonOptions],
) -> IvcrcResult:
    """Means of coefficients that differ by row and move with the regressors (Masten and Torgovitsky 2016).

    Terms are written as in a formula, "x + log(w)", or as a list. Each `endogenous` term gets a rank from
    `ranks - 1` quantile regressions on the `instruments` and the `exogenous` terms. `derived` terms, such as
    "I(x^2)", are functions of the others and get none. `bandwidth` defaults to a rule of thumb.

    A row on a fitted quantile counts as above it. Rows whose window is collinear are left out of the mean;
    `collinear="minimum-norm"` gives them the shortest solution instead, which depends on units.
    `bootstrap` draws are over `cluster`, or else rows, and keep the bandwidth.
    """
    roles = {"endogenous": endogenous, "derived": derived, "exogenous": exogenous, "instruments": instruments}
    terms = {
        role: given if isinstance(given, str) else " + ".join(given or []) for role, given in roles.items()
    }
    check_bandwidth(bandwidth)
    options = {
        "outcome": outcome,
        **terms,
        "kernel": check_choice("kernel", kernel, KERNELS),
        "bandwidth": bandwidth,
        "ranks": check_count("ranks", ranks, least=3, most=1000),
        "collinear": check_choice("collinear", collinear, ("drop", "minimum-norm")),
        "cluster": cluster,
        "bootstrap": check_count("bootstrap", bootstrap),
    }
    run = Run("ivcrc", {name: value for name, value in options.items() if value not in (None, "")}, common)
    parts, clusters = _read(run, table, {"outcome": outcome, **terms}, cluster)
    regressors = pd.concat([parts[role] for role in ("endogenous", "derived", "exogenous")], axis=1)
    first_stage = pd.concat([parts["instruments"], parts["exogenous"]], axis=1)
    _check_terms(parts, regressors, first_stage, ranks)
    problem = _Problem(
        outcome=parts["outcome"].to_numpy()[:, 0],
        regressors=regressors.to_numpy(),
        first_stage=first_stage.to_numpy(),
        cluster=clusters,
        names=["Intercept", *regressors],
        ranked=parts["endogenous"].shape[1],
        steps=ranks,
        kernel=kernel,
        minimum_norm=collinear != "drop",
        bandwidth=bandwidth,
    )
    linear = two_stage(
        problem.outcome, parts["exogenous"], parts["endogenous"], parts["instruments"], clusters=clusters
    )
    found, bandwidth, fits, means = problem.solve(slice(None))
    for name in (name for name, stage in linear.first_stage.items() if stage.weak):
        run.warn(f"The first stage of {name} is weak (F below 10), so the estimates lean to least squares.")
    _warn_of_windows(run, found, fits, collinear)
    draws = run_bootstrap(run, _draw, replace(problem, bandwidth=bandwidth), bootstrap)
    places = pd.DataFrame(found.distinct, columns=[f"rank of {name}" for name in parts["endogenous"]])
    return IvcrcResult(
        coefficients={name: draws.quantity(name, mean) for name, mean in means.items()},
        bandwidth=bandwidth,
        observations=len(clusters),
        first_stage_f={name: stage.f_statistic for name, stage in linear.first_stage.items()},
        tied_share=found.tied_share,
        collinear_share=fits.collinear_share,
        by_rank=pd.concat(
            [places.assign(rows=fits.sizes), pd.DataFrame(fits.coefficients, columns=problem.names)], axis=1
        ),
        _record=run.record(),
    )


def _read(
    run: Run, source: Source, terms: Mapping[str, str], cluster: str | None
) -> tuple[dict[str, pd.DataFrame], Ints]:
    """Each role's columns and the clusters' codes, in an order that does not depend on that of the rows."""
    table = run.load(source, (), "table")
    rows = Rows(run, table)
    groups = None if cluster is None else table.extra(cluster, "id")
    if groups is not None:
        rows.leave_out(groups.isna(), cluster, "no cluster")
    for role, formula in terms.items():
        if formula:
            rows.leave_out(
                ~design_matrix(formula, table).valid, None, f"{role}: a term is missing or not finite"
            )
    kept, parts = rows.finish(), {}
    for role, formula in terms.items():
        design = design_matrix(formula or "1", table, keep=kept)
        parts[role] = pd.DataFrame(design.matrix[kept], columns=design.names).drop(
            columns="Intercept", errors="ignore"
        )
    for warning in table.warnings:
        run.warn(warning)
    order = np.lexsort(np.column_stack([np.zeros(kept.sum()), *parts.values()]).T)
    codes = np.arange(kept.sum()) if groups is None else pd.factorize(groups[kept], sort=True)[0][order]
    return {role: part.iloc[order].reset_index(drop=True) for role, part in parts.items()}, codes


def _check_terms(
    parts: Mapping[str, pd.DataFrame], regressors: pd.DataFrame, first_stage: pd.DataFrame, ranks: int
) -> None:
    if (
        parts["outcome"].shape[1] != 1
        or not 0 < parts["endogenous"].shape[1] <= parts["instruments"].shape[1]
    ):
        raise InputError(
            "The model needs one outcome, an endogenous term, and as many instruments as endogenous terms.",
            remedy="Give functions of an endogenous term as `derived`: they need no instrument.",
        )
    if len(regressors) < 2 * ranks:
        raise InputError(
            f"{len(regressors)} rows are too few for {ranks} ranks.",
            remedy="Give more rows or fewer `ranks`.",
        )
    for frame in (regressors, first_stage):
        kept = independent_columns((frame - frame.mean()).to_numpy() * (frame.max() > frame.min()).to_numpy())
        if redundant := [name for place, name in enumerate(frame) if place not in kept]:
            raise InputError(f"{redundant[0]} is constant, or a sum of other terms.", remedy="Leave it out.")


def _warn_of_windows(run: Run, ranks: Ranks, fits: LocalFits, collinear: str) -> None:
    if ranks.tied_share > _NOTABLE_SHARE + 2 * len(ranks.distinct) / len(ranks.group):
        run.warn(
            f"{ranks.tied_share:.0%} of rows lie on a fitted quantile. The method assumes continuous "
            "regressors, and with so many ties its answer depends on how they are counted."
        )
    if fits.collinear_share > 0:
        fate = "are left out of the mean" if collinear == "drop" else "have coefficients that depend on units"
        run.warn(
            f"{fits.collinear_share:.1%} of rows have a collinear window, and {fate}. Try a wider bandwidth."
        )


def _draw(problem: _Problem, generator: np.random.Generator) -> dict[str, float]:
    count = problem.cluster.max() + 1
    copies = np.bincount(generator.integers(count, size=count), minlength=count)
    return problem.solve(np.repeat(np.arange(len(problem.cluster)), copies[problem.cluster]))[3]
