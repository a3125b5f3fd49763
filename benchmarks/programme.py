"""Time a run that meets a premium rate against the same run without one.

Run from the project's root: python3 dev.py bench programme
"""

import logging
from time import process_time

import hedgerow
from benchmarks.timing import row, table
from hedgerow.data.study.simulate import simulate_region

LIMITS = {"max_payout": 500, "max_frequency": 0.3}
TERMS = {"sum_insured": 500, "premium_rate": 0.08, "max_frequency": 0.3}
DRY = {"variable": "rain_mm", "start": "06-01", "end": "08-31", "pays": "below"}
DESIGNS = {
    "auto": {},
    "sheet": {},
    "phases": {"phase": [DRY]},
    "quantile-regression": {},
    "area-yield": {},
}


def seconds(region, design):
    """Of the processor, without starting Python or writing the outputs."""
    study = {name: getattr(region, name) for name in ("yields", "prices", "weather")}
    study |= {"season": {"start": "05-01", "end": "09-30"}, "pricing": {"loading": 0.2}}
    study |= {"backtest": {"refit_every": 2}, "design": [design]}
    start = process_time()
    hedgerow.run(study, cache=False, store=False, workers=1)
    return process_time() - start


def main():
    logging.disable(logging.WARNING)
    table("Method", "Zones", "With limits only, s", "With a rate, s", "Ratio")
    for zones, repeats in ((20, 5), (500, 1)):
        region = simulate_region(zones)
        for method, keys in DESIGNS.items():
            design = {"method": method, **keys}
            # In turn, so that a drift in the machine's speed meets both.
            pairs = [[seconds(region, design | x) for x in (LIMITS, TERMS)] for _ in range(repeats)]
            free, held = map(min, zip(*pairs, strict=True))
            row(f"`{method}`", zones, f"{free:.1f}", f"{held:.1f}", f"{held / free:.1f}")


if __name__ == "__main__":
    main()
