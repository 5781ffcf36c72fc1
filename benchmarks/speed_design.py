"""CPU time of `design` with its default scenarios and searches: python benchmarks/speed_design.py"""

from __future__ import annotations

from functools import partial

from harness import CALTRANS, best_seconds, peak_gigabytes, public_file, run_parts, show

import tenderlab

LARGE = """
import sys
import time
import numpy as np
import tenderlab
from tenderlab._auctions.costs.simulate import Population, draw_bidders, log_normal, simulate_bids
rng = np.random.default_rng(0)
types = [Population("large", log_normal(0.85, 0.14), 0.6), Population("small", log_normal(0.93, 0.14), 0.4)]
bids = simulate_bids(rng, types, draw_bidders(rng, types, 100_000, (3, 4, 5)))
started = time.process_time()
tenderlab.design(bids, bootstrap=0, jobs=1)
print(f"400,000 bids, no bootstrap: {time.process_time() - started:.1f} s", file=sys.stderr)
"""


def caltrans() -> None:
    if path := public_file("bids/caltrans.csv"):
        design = partial(tenderlab.design, path, **CALTRANS)
        design(try_bidders={"1": 1}, bootstrap=0)
        alone, drawn = (best_seconds(partial(design, bootstrap=count), 1) for count in (0, 20))
        show("Caltrans, no bootstrap", f"{alone:.1f} s")
        show("Caltrans, each draw", f"{(drawn - alone) / 20:.2f} s")


def large() -> None:
    show("400,000 bids, peak memory", f"{peak_gigabytes(LARGE):.2f} GB")


if __name__ == "__main__":
    run_parts(caltrans, large)
