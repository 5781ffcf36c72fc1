"""Fixed effects: pyfixest's kernels remove them from arrays, so no text ever meets a formula parser."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tenderlab._errors import InputError, NumericalError
from tenderlab._numerics.arrays import Flags, Floats, Ints

_TOLERANCE = 1e-11
_QUICK_SWEEPS = 300


def label_codes(labels: ArrayLike) -> Ints:
    """Codes from 0 for labels of any type."""
    codes = pd.factorize(pd.Series(labels, copy=False))[0]
    if (codes < 0).any():
        raise InputError("A fixed effect or a cluster has missing values.", remedy="Leave those rows out.")
    return codes.astype(np.int64, copy=False)


def remove_effects(matrix: Floats, effects: Sequence[Ints], weights: Floats) -> Floats:
    """The residuals of each column on the fixed effects."""
    if not effects:
        return matrix
    effects = [codes for codes in effects if codes.any()] or effects[:1]
    if len(effects) == 1:
        return _less_group_means(matrix, effects[0], weights)
    from pyfixest.core.demean import demean, demean_within

    # The kernels' tolerance is absolute, so columns go in with a spread of one.
    centred = matrix - matrix.mean(axis=0)
    spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(matrix))
    centred /= np.where(spread > 0, spread, 1.0)
    codes = np.column_stack(effects)
    weights = weights / weights.mean()
    residuals, converged = demean(centred, codes.astype(np.uint64), weights, _TOLERANCE, _QUICK_SWEEPS)
    if not converged:
        # Alternating projections crawl where few rows join the effects' levels; a Krylov solver does not.
        residuals, converged, _ = demean_within(centred, codes.astype(np.uint32), weights, _TOLERANCE, 10_000)
    if not converged:
        raise NumericalError("The fixed effects could not be removed.", remedy="Use fewer of them.")
    return np.asarray(residuals * spread)


def _less_group_means(matrix: Floats, codes: Ints, weights: Floats) -> Floats:
    """One effect needs no iteration, and on small samples waking pyfixest's threads would cost more."""
    totals = np.bincount(codes, weights)
    net = np.empty(matrix.shape, order="F")
    for place, column in enumerate(matrix.T):
        net[:, place] = column - (np.bincount(codes, column * weights) / totals)[codes]
    return net


def alone_in_a_level(effects: Sequence[Ints], rows: int) -> Flags:
    """Rows that a fixed effect of their own fits exactly. They say nothing, and are not counted."""
    if not effects:
        return np.zeros(rows, dtype=bool)
    from pyfixest.core.detect_singletons import detect_singletons

    return np.asarray(detect_singletons(np.column_stack(effects)))


def absorbed_count(effects: Sequence[Ints], clusters: Sequence[Ints]) -> int:
    """The degrees of freedom that the effects cost. One that is nested in clusters costs nothing."""
    costly = [codes for codes in effects if not any(_nested(codes, each) for each in clusters)]
    return bool(effects) + sum(int(np.count_nonzero(np.bincount(codes))) - 1 for codes in costly)


def _nested(codes: Ints, clusters: Ints) -> bool:
    home = np.zeros(codes.max() + 1, dtype=np.int64)
    home[codes] = clusters
    return bool((home[codes] == clusters).all())
