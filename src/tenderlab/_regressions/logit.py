"""The logit, with absorbed fixed effects."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tenderlab._errors import InputError, NumericalError
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._regressions.absorb import label_codes
from tenderlab._regressions.design import Design, Terms, least_squares, spanning_columns
from tenderlab._regressions.fit import Fit

_MOST_STEPS = 40


@dataclass(frozen=True, eq=False, kw_only=True)
class LogitFit(Fit):
    """`used` is false in levels of a fixed effect whose outcomes are all alike: they say nothing.

    `probabilities` and `residuals` have every input row. Dummies for levels of only a few rows each bias a
    logit's coefficients away from zero; `ols` has no such bias.
    """

    used: Flags
    probabilities: Floats
    log_likelihood: float


def logit(
    outcome: ArrayLike,
    regressors: Terms,
    *,
    absorb: Sequence[ArrayLike] = (),
    clusters: ArrayLike | None = None,
) -> LogitFit:
    """Maximum likelihood by Newton's method. It fails loudly if a regressor separates the outcomes."""
    observed = np.asarray(outcome, dtype=float)
    if not np.isin(observed, (0, 1)).all():
        raise InputError("A logit's outcome must be 0 or 1.")
    effects = [label_codes(labels) for labels in absorb]
    used = _informative(observed, effects or [np.zeros(len(observed), dtype=np.int64)])
    if not used.any():
        raise InputError("The logit's outcome does not vary, given the fixed effects.")
    groups = None if clusters is None else label_codes(clusters)[used]
    design = Design(int(used.sum()), [codes[used] for codes in effects], groups, None)
    terms = {str(name): np.asarray(values, dtype=float)[used] for name, values in regressors.items()}
    names, matrix = design.matrix(terms, intercept=True)
    kept = spanning_columns(design.within(matrix))
    coefficients, index, columns = _maximise(design, observed[used], matrix[:, kept])
    probabilities = observed.copy()
    probabilities[used] = special.expit(index)
    residuals = observed - probabilities
    fit = design.fit(names, kept, coefficients, columns, residuals[used] / np.sqrt(_variance(index)))
    return LogitFit(
        **vars(dataclasses.replace(fit, residuals=residuals)),
        used=used,
        probabilities=probabilities,
        log_likelihood=_log_likelihood(observed[used], index),
    )


def _informative(observed: Floats, effects: Sequence[Ints]) -> Flags:
    used = np.ones(len(observed), dtype=bool)
    while True:
        before = used.sum()
        for codes in effects:
            ones, rows = np.bincount(codes, observed * used), np.bincount(codes, used)
            used &= ((ones > 0) & (ones < rows))[codes]
        if used.sum() == before:
            return used


def _maximise(design: Design, observed: Floats, matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """The coefficients, each row's index, and the weighted regressors at the maximum."""
    index = np.zeros(len(observed))
    for _ in range(_MOST_STEPS):
        variance = _variance(index)
        working = index + (observed - special.expit(index)) / variance
        net = design.within(np.column_stack([working, matrix]), variance)
        if len(spanning_columns(net[:, 1:])) < matrix.shape[1]:
            break
        coefficients = least_squares(net[:, 1:], net[:, 0])
        step = working - (net[:, 0] - net[:, 1:] @ coefficients) / np.sqrt(variance) - index
        if np.abs(step).max() < 1e-7:
            return coefficients, index + step, net[:, 1:]
        floor = _log_likelihood(observed, index) - 1e-8
        index = next(
            (trial for k in range(30) if _log_likelihood(observed, trial := index + step / 2**k) >= floor),
            index,
        )
    raise NumericalError(
        "The logit has no maximum: some terms predict the outcome perfectly.",
        remedy="Leave out those terms, or the rows that they predict.",
    )


def _variance(index: Floats) -> Floats:
    return np.maximum(special.expit(index) * special.expit(-index), 1e-30)


def _log_likelihood(observed: Floats, index: Floats) -> float:
    return float(special.log_expit(np.where(observed == 1, index, -index)).sum())
