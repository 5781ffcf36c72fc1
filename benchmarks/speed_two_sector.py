"""The two-sector example with the default scenarios, which is among the slowest work that we do."""

from __future__ import annotations

from functools import partial

from harness import best_seconds, show

import tenderlab
from tenderlab._markets.two_sector.simulate import OPTIONS, simulate_economy

if __name__ == "__main__":
    study = partial(tenderlab.two_sector, *simulate_economy(0), **OPTIONS, jobs=1)
    study(policy_sample=1, shock_draws=4, bootstrap=0)
    alone, drawn = (best_seconds(partial(study, bootstrap=count), 1) for count in (0, 10))
    show("150 markets, 90 auctions and the default scenarios, no bootstrap", f"{alone:.0f} s")
    show("Each draw", f"{(drawn - alone) / 10:.1f} s")
