"""The randomisation test beside R's quantreg, then the whole analysis."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import best_seconds, peak_gigabytes, show

import tenderlab
from tenderlab._lotteries.accounts import read_accounts
from tenderlab._lotteries.changes import stack_changes
from tenderlab._lotteries.efficiency import LEVELS, Statistic, Tester
from tenderlab._lotteries.entries import read_lotteries
from tenderlab._lotteries.options import checked_options
from tenderlab._lotteries.shocks import Redraws
from tenderlab._lotteries.simulate import simulate_lotteries
from tenderlab._numerics.quantile import shifted_quantile_fits
from tenderlab._study.run import Run

ROWS, DRAWS, GRID = 35_000, 100, np.linspace(0.9, 1.4, 201)
FITS = len(GRID) * (1 + DRAWS) * len(LEVELS)
R_SCRIPT = """
suppressMessages(library(quantreg))
paths <- commandArgs(TRUE)
data <- as.matrix(read.csv(paths[1], header = FALSE)); cases <- read.csv(paths[2], header = FALSE)
for (k in seq_len(nrow(cases))) {
  x <- cbind(1, data[, 3 + cases[k, 1]]); y <- data[, 1] - cases[k, 2] * data[, 2]; tau <- cases[k, 3]
  spent <- system.time(fit <- suppressWarnings(rq.fit(x, y, tau, method = "pfn")), gcFirst = FALSE)
  r <- y - x %*% fit$coefficients
  cat(sprintf("%.4f %.17g\\n", spent[[1]] + spent[[2]], sum(r * (tau - (r < 0)))))
}
"""


def papers_test(jobs: int) -> Tester:
    economy, run = simulate_lotteries(np.random.default_rng(0), 10_000), Run("lottery", {}, {"jobs": jobs})
    lotteries = read_lotteries(run, economy.entries)
    accounts = read_accounts(run, economy.firms, lotteries, checked_options(tenderlab.lottery.__kwdefaults__))
    shocks = lotteries.shocks(accounts.periods)
    changes = stack_changes(accounts, [shocks]).take(np.arange(ROWS))
    return Tester(run, Statistic(changes, None), shocks, Redraws(lotteries, accounts.periods), DRAWS)


def beside_quantreg(tester: Tester, ours: float) -> None:
    generator, changes = np.random.default_rng(0), tester.changes
    shocks = [changes.instrument(tester.chance.draw(generator)) for _ in range(10)]
    cases = [(draw, generator.integers(len(GRID)), level) for draw in range(10) for level in range(9)]
    with tempfile.TemporaryDirectory() as folder:
        script, data, listed = (Path(folder) / name for name in ("fits.R", "data.csv", "cases.csv"))
        script.write_text(R_SCRIPT)
        np.savetxt(data, np.column_stack([changes.sales, changes.costs, *shocks]), delimiter=",")
        np.savetxt(listed, [(draw, GRID[at], LEVELS[level]) for draw, at, level in cases], delimiter=",")
        done = shutil.which("Rscript") and subprocess.run(
            ["Rscript", script, data, listed], capture_output=True, text=True
        )
    if not done or done.returncode:
        show("quantreg", "not timed. Install R and quantreg: on Debian, apt-get install r-cran-quantreg")
        return
    seconds, their_losses = np.loadtxt(done.stdout.splitlines()).T
    paths = [shifted_quantile_fits(z[:, None], changes.sales, changes.costs, GRID, LEVELS) for z in shocks]
    losses = []
    for draw, at, level in cases:
        intercept, slope = paths[draw][level, at]
        residuals = changes.sales - GRID[at] * changes.costs - intercept - slope * shocks[draw]
        losses.append(residuals @ (LEVELS[level] - (residuals < 0)))
    theirs, excess = seconds.mean(), np.max(losses / their_losses - 1)
    show(
        f"quantreg pfn, {len(cases)} of the fits",
        f"{theirs * 1e3:.1f} ms a fit, {theirs * FITS / 60:.0f} min for all",
    )
    show("Speed-up a fit, one core", f"{theirs / ours:.0f} times", "100", theirs / ours >= 100)
    show("Largest relative excess over quantreg's objective", f"{excess:.1e}", "1e-9", excess <= 1e-9)


def whole_analysis() -> None:
    economy = simulate_lotteries(np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        entries, firms = (str(Path(folder) / name) for name in ("entries.csv", "firms.csv"))
        economy.entries.to_csv(entries, index=False)
        economy.firms.to_csv(firms, index=False)
        code = f"""
import time, tenderlab
tenderlab.lottery({entries!r}, {firms!r}, jobs=1).save({folder!r} + "/out")
open({folder!r} + "/time", "w").write(f"{{time.process_time():.0f}} s")
"""
        memory, spent = peak_gigabytes(code), (Path(folder) / "time").read_text()
    name = f"Whole analysis and report, {len(economy.entries):,} entries"
    show(name, f"{spent}, {memory:.2f} GB", "1 GB", memory < 1)


def main() -> None:
    alone, together = papers_test(1), papers_test(2)
    alone.common(GRID[:2])
    seconds = best_seconds(lambda: alone.common(GRID), 1)
    show(
        f"The paper's test, {FITS:,} fits of {ROWS:,} rows",
        f"{seconds:.1f} s, {seconds / FITS * 1e6:.0f} µs a fit",
    )
    beside_quantreg(alone, seconds / FITS)
    started = time.perf_counter()
    busy = best_seconds(lambda: together.common(GRID), 1)
    wall = time.perf_counter() - started
    show(
        "On two cores", f"{wall:.1f} s, {busy / wall:.2f} cores busy", "over 1.5, if idle", busy / wall > 1.5
    )
    whole_analysis()


if __name__ == "__main__":
    main()
