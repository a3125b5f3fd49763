"""Measure whether prices hold: payouts out of sample over the burn cost, in many simulated regions.

One record cannot tell a biased price from bad luck; a hundred can.
Run from the project's root: python3 dev.py bench pricing
"""

import numpy as np

from benchmarks.timing import row, table
from hedgerow.data.study.simulate import WARMING_C, simulate_region
from hedgerow.data.study.study_file import Study
from hedgerow.models.threads import serial_blas
from hedgerow.pipelines.fitting.folds import fit_fold
from hedgerow.pipelines.fitting.parts import parts_of
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.settlement.settle import payouts

SEEDS = 100
DESIGNS = {
    "`auto`": {"name": "auto", "method": "auto"},
    "`auto`, `max_frequency = 0.2`": {"name": "rare", "method": "auto", "max_frequency": 0.2},
    "`quantile-regression`": {"name": "baseline", "method": "quantile-regression"},
}


def study_of(seed, warming, designs):
    import geopandas

    region = simulate_region(seed=seed)
    weather = region.weather
    if not warming:
        trend = WARMING_C * (weather["year"] - weather["year"].min())
        weather = weather.assign(tmax_c=(weather["tmax_c"] - trend).round(2))
    keys = {
        "yields": {"path": region.yields, "trend": "linear"},
        "weather": weather,
        "zones": geopandas.GeoDataFrame.from_features(region.shapes, crs=4326),
        "season": {"start": "05-01", "end": "09-30"},
        "pricing": {"loading": 0.2},
        "backtest": {"first_test_year": 2000, "refit_every": 5},
        "design": list(designs),
    }
    return Study.parse(keys, "the benchmark")


def paid_and_priced(study):
    """(design, 2): the totals of one region's backtest."""
    (part,), totals = parts_of(study, Inputs.read(study)), np.zeros((len(DESIGNS), 2))
    for number, cover in enumerate(part.covers, 1):
        window, panel = part.window(number)
        outcomes = fit_fold(study, window, {})
        for total, design in zip(totals, study.designs, strict=True):
            contract = outcomes[design.name].contract
            priced = len(cover) * sum(zone.price.burn_cost for zone in contract.zones.values())
            total += float(payouts(contract, panel.sel(year=list(cover))).sum()), priced
    return totals


def main():
    table("Design", "Climate", "Mean of paid / priced", "All paid / all priced")
    for climate, warming in (("Steady", False), ("Warming", True)):
        with serial_blas():
            totals = np.array(
                [
                    paid_and_priced(study_of(seed, warming, DESIGNS.values()))
                    for seed in range(SEEDS)
                ]
            )
        for label, (paid, priced) in zip(DESIGNS, totals.transpose(1, 2, 0), strict=True):
            ratios = paid[priced > 0] / priced[priced > 0]
            mean = f"{ratios.mean():.2f} ± {ratios.std(ddof=1) / ratios.size**0.5:.2f}"
            row(label, climate, mean, f"{paid.sum() / priced.sum():.2f}")


if __name__ == "__main__":
    main()
