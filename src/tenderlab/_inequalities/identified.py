"""The set of points that meet every sample moment, and the moments behind its shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linprog

from tenderlab._errors import InputError, NumericalError
from tenderlab._inequalities.moments import Moments
from tenderlab._numerics.arrays import Floats

_NEGLIGIBLE = 1e-9
_INFEASIBLE = 2


@dataclass(frozen=True)
class Edge:
    """How far the set goes in one direction, and the `moments` that stop it there.

    Where nothing does, `value` is infinite, `point` is a ray along which the set runs on, and `moments` are
    those that bear on the direction yet hold all along that ray.
    """

    value: float
    point: Floats
    moments: list[str]


def deepest_point(moments: Moments) -> tuple[Floats, list[str]]:
    """A point whose worst t-ratio is about the least, and moments that cannot all hold (if there are any)."""
    size, names = len(moments.parameters), [*moments.names, *moments.exact_names]
    rows, point = np.vstack([moments.means, moments.exact]), np.zeros(size)
    weights = np.ones(len(moments.names))
    for _ in range(4):
        give = np.append(weights, np.zeros(len(moments.exact)))
        limits = [(None, None)] * size + [(-1, None)]
        solved = _solve(np.eye(size + 1)[-1], np.column_stack([rows[:, :-1], -give]), -rows[:, -1], limits)
        if solved.status == _INFEASIBLE:
            raise InputError(
                "Restrictions that have no sampling error contradict each other, among: "
                f"{'; '.join(moments.exact_names[:10])}.",
                remedy="Check the limits, and any moment that is the same in every market.",
            )
        point = solved.x[:-1]
        errors = moments.std_errors(point)
        weights = np.maximum(errors / errors.max(initial=1e-300), 1e-4)
    return point, _binding(solved, names) if solved.x[-1] > _NEGLIGIBLE else []


def edge(moments: Moments, direction: Floats) -> Edge:
    """The set must not be empty."""
    rows, names = np.vstack([moments.means, moments.exact]), [*moments.names, *moments.exact_names]
    slopes, heading = rows[:, :-1], direction / np.linalg.norm(direction)
    ray = _solve(-heading, slopes, np.zeros(len(rows)), (-1, 1))
    if -ray.fun > 1e-7:
        bearing = np.abs(slopes[:, direction != 0]).sum(axis=1) > 0
        return Edge(np.inf, ray.x, [name for name, bears in zip(names, bearing, strict=True) if bears])
    solved = _solve(-heading, slopes, -rows[:, -1], (None, None))
    if solved.status == _INFEASIBLE:
        raise NumericalError("The identified set is too thin to locate.", remedy="Remove repeated moments.")
    point = without_rounding(solved.x)
    return Edge(float(direction @ point), point, _binding(solved, names))


def without_rounding(point: Floats) -> Floats:
    """So that a limit of 0 is shown as 0."""
    return np.where(np.abs(point) < 1e-12, 0.0, point)


def _solve(cost: Floats, rows: Floats, limits: Floats, bounds: Any) -> Any:
    solved = linprog(cost, A_ub=rows, b_ub=limits, bounds=bounds, method="highs-ds")
    if solved.status not in (0, _INFEASIBLE):
        raise NumericalError(
            f"The identified set could not be computed ({solved.message}).",
            remedy="Remove parameters that nearly repeat others.",
        )
    return solved


def _binding(solved: Any, names: list[str]) -> list[str]:
    return [names[place] for place in np.flatnonzero(solved.ineqlin.marginals < -_NEGLIGIBLE)]
