"""Ordinary and two-stage least squares."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Floats
from tenderlab._regressions.design import Design, Terms, least_squares, spanning_columns
from tenderlab._regressions.fit import FirstStage, Fit, wald_test


def ols(
    outcome: ArrayLike,
    regressors: Terms,
    *,
    absorb: Sequence[ArrayLike] = (),
    clusters: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    second_clusters: ArrayLike | None = None,
) -> Fit:
    """Errors are clustered, or else robust to heteroskedasticity. With no `absorb` there is an intercept."""
    design = Design(np.size(outcome), absorb, clusters, weights, second_clusters)
    names, matrix = design.matrix(regressors, intercept=True)
    net = design.within(np.column_stack([design.matrix({"the outcome": outcome})[1], matrix]))
    kept = spanning_columns(net[:, 1:])
    response, columns = net[:, 0], net[:, 1 + kept]
    coefficients = least_squares(columns, response)
    return design.fit(names, kept, coefficients, columns, response - columns @ coefficients)


def two_stage(
    outcome: ArrayLike,
    exogenous: Terms,
    endogenous: Terms,
    instruments: Terms,
    *,
    absorb: Sequence[ArrayLike] = (),
    clusters: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Fit:
    """As `ols`, for any number of endogenous regressors. `instruments` are the excluded ones alone."""
    design = Design(np.size(outcome), absorb, clusters, weights)
    names, included = design.matrix(exogenous, intercept=True)
    suspect_names, suspects = design.matrix(endogenous)
    parts = [design.matrix({"the outcome": outcome})[1], suspects, included, design.matrix(instruments)[1]]
    net = design.within(np.column_stack(parts))
    response, suspects, given = (
        net[:, 0],
        net[:, 1 : 1 + len(suspect_names)],
        net[:, 1 + len(suspect_names) :],
    )
    spanning = spanning_columns(given)
    given, kept = given[:, spanning], spanning[spanning < len(names)]
    included = given[:, : len(kept)]
    predicted = np.column_stack([included, given @ least_squares(given, suspects)])
    if len(spanning_columns(predicted)) < predicted.shape[1]:
        raise InputError(
            f"The instruments cannot identify the effect of {' and '.join(suspect_names)}.",
            remedy="Each endogenous regressor needs an instrument that varies, given the other terms.",
        )
    coefficients = least_squares(predicted, response)
    residuals = response - np.column_stack([included, suspects]) @ coefficients
    kept = np.concatenate([kept, len(names) + np.arange(len(suspect_names))])
    strengths = {
        name: _strength(design, given, included.shape[1], suspects, predicted, place)
        for place, name in enumerate(suspect_names)
    }
    fit = design.fit([*names, *suspect_names], kept, coefficients, predicted, residuals)
    return dataclasses.replace(fit, first_stage=strengths)


def _strength(
    design: Design, given: Floats, included: int, suspects: Floats, predicted: Floats, place: int
) -> FirstStage:
    """Regress, on the instruments, what the other regressors leave of this one."""
    actual = np.column_stack([given[:, :included], np.delete(suspects, place, axis=1)])
    others = np.delete(predicted, included + place, axis=1)
    rest = suspects[:, place] - actual @ least_squares(others, suspects[:, place])
    slopes = least_squares(given, rest)
    residuals = rest - given @ slopes
    covariance, freedom = design.covariance(given, residuals)
    test = wald_test(slopes[included:], covariance[included:, included:], freedom)
    conditional = test.f_statistic * test.restrictions / (test.restrictions - suspects.shape[1] + 1)
    return FirstStage(conditional, float(1 - residuals @ residuals / (rest @ rest)))
