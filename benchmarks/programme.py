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


def seconds(region, design, repeats):
    """Of the processor, at best. Writing the outputs, which takes both alike, is left out."""
    study = {name: getattr(region, name) for name in ("yields", "prices", "weather")}
    study |= {"season": {"start": "05-01", "end": "09-30"}, "pricing": {"loading": 0.2}}
    study |= {"backtest": {"refit_every": 2}, "design": [design]}
    times = []
    for _ in range(repeats):
        start = process_time()
        hedgerow.run(study, cache=False, store=False, workers=1)
        times.append(process_time() - start)
    return min(times)


def main():
    logging.disable(logging.WARNING)
    table("Method", "Zones", "With limits only, s", "With a rate, s", "Ratio")
    for zones, repeats in ((20, 3), (500, 1)):
        region = simulate_region(zones)
        for method, keys in DESIGNS.items():
            design = {"method": method, **keys}
            free, held = (seconds(region, design | each, repeats) for each in (LIMITS, TERMS))
            row(f"`{method}`", zones, f"{free:.1f}", f"{held:.1f}", f"{held / free:.1f}")


if __name__ == "__main__":
    main()
