"""Frontiers against sfaR, against simulated truth, and against a plain optimiser from random starts."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

import numpy as np
from harness import SHARED, public_file, run_parts, show, show_coverage
from scipy import optimize, special

import tenderlab
from tenderlab._frontier.checks import inefficiency_p_value
from tenderlab._frontier.fit import fit_frontier
from tenderlab._frontier.simulate import ELASTICITIES, simulate_plants

REPLICATIONS = 500
BUILT = {"output": "output", "prices": "wage,materials,rent", "fixed_effects": "region"}
FAMILIES = {"hnormal": "half-normal", "tnormal": "truncated-normal", "exponential": "exponential"}
DESIGNS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "half-normal": ({}, {}),
    "exponential": ({"inefficiency": "exponential"}, {"inefficiency": "exponential"}),
    "determinants": ({"inefficiency": "truncated-normal", "mu": (0.0, 0.25)}, {"determinants": "protected"}),
    "five years a plant, clustered": ({"years": 5}, {"cluster": "plant"}),
}


def against_sfar() -> None:
    if not (reference := public_file("frontier/sfaR_results.json")):
        return
    gaps, statuses = [], Counter[str]()
    for model in json.loads(reference.read_text()):
        mean = model["mu_formula"] or ""
        result = tenderlab.frontier(
            SHARED / "frontier" / model["data"],
            formula=model["formula"],
            kind=model["type"],
            inefficiency=FAMILIES[model["distribution"]],
            determinants=mean if "+" in mean else None,
        )
        statuses[result.status] += 1
        if "no_interior_maximum" not in model:
            gaps.append(_gaps(result, model["reference"]))
    show("sfaR's 26 models", str(dict(statuses)))
    names = ("log-likelihood", "coefficients", "standard errors (relative)", "scores")
    for name, gap in zip(names, np.max(gaps, axis=0), strict=True):
        show(f"  largest gap in {name}", f"{gap:.1e}", "1e-5", gap < 1e-5)


def _gaps(result: Any, reference: dict[str, Any]) -> list[float]:
    terms, scales = [*result.coefficients.values(), *result.mu.values()], [result.sigma_u, result.sigma_v]
    estimates = np.array([q.estimate for q in terms] + [2 * np.log(q.estimate) for q in scales])
    errors = np.array([q.std_error for q in terms] + [2 * q.std_error / q.estimate for q in scales])
    scores = result.efficiency[["efficiency", "inefficiency"]].to_numpy()
    theirs = [*zip(reference["first5_bc"], reference["first5_jlms_u"], strict=True)]
    theirs.append((reference["mean_bc"], reference["mean_jlms_u"]))
    return [
        abs(result.log_likelihood - reference["loglik"]),
        np.abs(estimates - list(reference["coef"].values())).max(),
        np.abs(errors / list(reference["se"].values()) - 1).max(),
        np.abs(np.vstack([scores[:5], scores.mean(axis=0)]) - theirs).max(),
    ]


def coverage() -> None:
    for name, (simulated, fitted) in DESIGNS.items():
        _coverage(name, simulated, fitted)


def _coverage(name: str, design: dict[str, Any], options: dict[str, Any]) -> None:
    generator = np.random.default_rng(1)
    population, efficiency = simulate_plants(generator, 2_000_000, **design)
    results, inside = [], []
    for _ in range(REPLICATIONS):
        table, true_scores = simulate_plants(generator, 2000, **design)
        result = tenderlab.frontier(table, **BUILT, **options)
        if result.status == "converged":
            results.append(result)
            low, high = result.efficiency["efficiency_low"], result.efficiency["efficiency_high"]
            inside.append(np.mean((low <= true_scores) & (true_scores <= high)))
    show(name, f"{len(results)} of {REPLICATIONS} converged; row bands cover {np.mean(inside):.1%}")
    truths = {"mean_efficiency": efficiency.mean(), "sigma_u": 0.25, "sigma_v": 0.1}
    for field, truth in {**truths, "returns_to_scale": 1 / ELASTICITIES["output"]}.items():
        show_coverage(f"  {field}", [getattr(result, field) for result in results], truth)
    show_coverage("  wage elasticity", [r.elasticities["wage"] for r in results], ELASTICITIES["wage"])
    if "determinants" in options:
        excess, protected = -np.log(efficiency), population["protected"] == 1
        effect = excess[protected].mean() - excess[~protected].mean()
        show_coverage("  effect of protected", [r.marginal_effects["protected"] for r in results], effect)


def false_alarms(replications: int = 300) -> None:
    """With no inefficiency. In the clustered design a plant's noise persists over five years."""
    cases = {
        "half-normal": {},
        "exponential": {"inefficiency": "exponential"},
        "truncated normal": {"inefficiency": "truncated-normal"},
        "determinants": {"determinants": "protected"},
        "clustered": {"cluster": "plant"},
    }
    for name, options in cases.items():
        generator, p_values = np.random.default_rng(2), []
        for _ in range(replications):
            table, _ = simulate_plants(generator, 500, sigma_u=1e-9, years=5)
            if name == "clustered":
                table["cost"] *= np.exp(generator.normal(0, 0.2, 100)).repeat(5)
            p_values.append(inefficiency_p_value(tenderlab.frontier(table, **BUILT, **options)))
        rate = np.mean([p_value is not None and p_value < 0.05 for p_value in p_values])
        show(f"false alarms at 5%, {name}", f"{rate:.1%} of {replications}", "at most 7%", rate <= 0.07)


def _textbook_loss(point: np.ndarray, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> float:
    """Minus the log-likelihood of Battese and Coelli (1995), for costs."""
    residual, mean, (sigma_u, sigma_v) = y - x @ point[:2], z @ point[2:-2], np.exp(point[-2:])
    total = np.hypot(sigma_u, sigma_v)
    location = (sigma_v**2 * mean + sigma_u**2 * residual) / (total * sigma_u * sigma_v)
    normal = -0.5 * ((residual - mean) / total) ** 2 - np.log(total * np.sqrt(2 * np.pi))
    return -np.sum(normal + special.log_ndtr(location) - special.log_ndtr(mean / sigma_u))


def missed_maxima(samples: int = 60, starts: int = 8) -> None:
    generator, converged, beaten = np.random.default_rng(3), 0, 0
    bounds = [(-20, 20)] * 5 + [(-4, 2)] * 2
    for _ in range(samples):
        x = np.column_stack([np.ones(300), generator.normal(size=300)])
        z = np.column_stack([x, generator.random(300) < 0.4])
        mean = z @ generator.normal(0, 0.2, 3)
        excess = mean - 0.3 * special.ndtri(generator.random(300) * special.ndtr(mean / 0.3))
        y = x.sum(axis=1) + excess + generator.normal(0, 0.12, 300)
        fit = fit_frontier(y, x, determinants=z[:, 1:])
        if fit.maximum:
            points = generator.normal([1, 1, 0, 0, 0, -1.5, -2], 0.4, (starts, 7))
            best = min(optimize.minimize(_textbook_loss, p, (y, x, z), bounds=bounds).fun for p in points)
            converged, beaten = converged + 1, beaten + (-best > fit.log_likelihood + 1e-4)
    show(f"maxima that {starts} random starts beat", f"{beaten} of {converged}", "none", beaten == 0)


if __name__ == "__main__":
    run_parts(against_sfar, coverage, false_alarms, missed_maxima)
