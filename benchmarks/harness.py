"""Timing, memory, public data, and the printing of each figure beside its target."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
CALTRANS = {
    "columns": {"auction": "ProjectID", "bidder": "CompanyID", "type": "SmallBusinessPreference"},
    "preference": {"1": 0.047619},
    "jobs": 1,
}


def public_file(name: str) -> Path | None:
    if (SHARED / name).exists():
        return SHARED / name
    show("Skipped", f"../shared/data/{name} is absent")
    return None


def run_parts(*parts: Callable[[], object]) -> None:
    """Run those that the command line names, or else all."""
    known = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several runs on one BLAS thread. Warm up compiled code first."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


def peak_gigabytes(code: str) -> float:
    """Peak resident memory of a new Python process that runs `code` (Linux)."""
    # VmHWM starts again at exec, where ru_maxrss would carry this process's peak over.
    probe = "\nprint([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    done = subprocess.run([sys.executable, "-c", code + probe], check=True, stdout=subprocess.PIPE, text=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e9


def own_peak_gigabytes() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e9


def show(name: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else "  met" if met else "  MISSED"
    print(f"{name}: {figure}" + (f"  [target: {target}]" if target else "") + verdict, flush=True)


def show_coverage(name: str, quantities: Sequence[object], truth: float) -> None:
    """Bias, root mean squared error and coverage of `Quantity` replications."""
    estimate, low, high = (
        np.array([getattr(quantity, part) for quantity in quantities], dtype=float)
        for part in ("estimate", "low", "high")
    )
    error = estimate - truth
    covered = np.mean((low <= truth) & (truth <= high))
    figure = (
        f"truth {truth:.4f}, bias {np.nanmean(error):+.4f}, RMSE {np.sqrt(np.nanmean(error**2)):.4f}, "
        f"coverage {covered:.1%} of {len(estimate)}"
    )
    show(name, figure, "92% to 98%", bool(0.92 <= covered <= 0.98))
