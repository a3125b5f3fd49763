"""Measure whether prices hold on short records, and how much of a miss is chance.

Run from the project's root: python3 dev.py bench short_records [PART ...]
A PART is "simulated", "shortened" or "rich". The default is all. The last two need ../shared.
"""

import logging
import runpy
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.pricing import SEEDS, study_of
from benchmarks.timing import SHARED, row, table
from hedgerow.data.study.study_file import Study
from hedgerow.errors import InputError
from hedgerow.models.threads import serial_blas
from hedgerow.pipelines.fitting.folds import fit_fold
from hedgerow.pipelines.fitting.parts import parts_of
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import outcome_of
from hedgerow.pipelines.settlement.settle import payouts

DESIGNS = [
    {"name": "auto", "method": "auto"},
    {"name": "rare", "method": "auto", "max_frequency": 0.2},
]
WHOLE = {"all": (9999, 9999)}
RECORDS = {"12": (12, 12), "18": (18, 18), "12, with all weather": (12, 9999)} | WHOLE
"""The most years of losses, and of weather, that a fold is given."""
NEIGHBOURS = {"ca": "us", "es": "fr", "mw": "zm"}
"""Countries whose panels are drawn together with another's, since they share their weather."""
DRAWS = 4000


def shortened(window, of_losses, of_weather):
    seen = window.seen.sel(year=slice(window.cover.start - of_weather, None))
    outcome = outcome_of(seen)
    recent = outcome.where(seen["year"] >= window.cover.start - of_losses)
    return replace(window, seen=seen.assign({outcome.name: recent}))


def backtest(study, records):
    """What was paid and priced, by design, length of record, zone and test year."""
    (part,), found = parts_of(study, Inputs.read(study)), []
    for number, cover in enumerate(part.covers, 1):
        window, panel = part.window(number)
        for label, years in records.items():
            with suppress(InputError):  # Too few of those years have data.
                for name, draft in fit_fold(study, shortened(window, *years), {}).items():
                    if contract := draft.contract:
                        paid = payouts(contract, panel.sel(year=list(cover)))
                        rows = paid.to_series().dropna().reset_index(name="paid")
                        costs = {z: each.price.burn_cost for z, each in contract.zones.items()}
                        rows["priced"] = rows["zone"].map(costs)
                        found.append(rows.assign(design=name, years=label))
    return pd.concat(found)


def simulated():
    """Each region is one trial."""
    for seed in range(SEEDS):
        yield backtest(study_of(seed, warming=False, designs=DESIGNS), RECORDS).assign(trial=seed)


def real(folder, records):
    """Each year of a country is one trial. Panels are weighed as the ground's scorer does."""
    scorer = runpy.run_path(str(SHARED / "ground" / "score.py"))
    for panel in scorer["panels_in"]([SHARED / folder]):
        keys = scorer["study_of"](panel, "") | {"design": DESIGNS}
        tested = keys["losses"][keys["losses"]["year"] >= keys["backtest"]["first_test_year"]]
        rows = backtest(Study.parse(keys, panel.name), records).merge(tested)
        rows[["paid", "priced"]] /= len(tested) * scorer["cvar"](tested["loss"])
        country = panel.name.partition("-")[0]
        yield rows.assign(trial=f"{NEIGHBOURS.get(country, country)} " + rows["year"].astype(str))


def report(label, rows):
    for (design, years), own in rows.groupby(["design", "years"], sort=False):
        trials = own.groupby("trial")[["paid", "priced"]].sum().to_numpy()
        drawn = np.random.default_rng(0).choice(trials, (DRAWS, len(trials))).sum(axis=1)
        low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.05, 0.95])
        rest = np.delete(trials, np.argmax(trials[:, 0] - trials[:, 1]), axis=0)
        whole, without = (f"{np.divide(*each.sum(axis=0)):.2f}" for each in (trials, rest))
        row(label, design, years, whole, f"{low:.2f} to {high:.2f}", without)


def main(asked):
    logging.disable(logging.WARNING)
    parts = {
        "simulated": simulated(),
        "shortened": real("ground", RECORDS),
        "rich": real("ground-rich", WHOLE),
    }
    table("Data", "Design", "Years", "Paid / priced", "90% interval", "Without the worst trial")
    with serial_blas():
        for label in asked or parts:
            report(label, pd.concat(parts[label]))


if __name__ == "__main__":
    main(sys.argv[1:])
