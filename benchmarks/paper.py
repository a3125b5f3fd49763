"""Print the tables that set `mars` beside Tables 1 to 3 of Fan, Tan and Zhang (2023).

Run from the project's root: python3 dev.py bench paper
"""

import numpy as np
import pandas as pd

import hedgerow
from benchmarks.timing import SHARED, row, table

MARKUP = 1.2
MEASURES = {
    "Standard deviation": np.std,
    "Semi-deviation": lambda x: np.sqrt(np.mean(np.maximum(x - x.mean(), 0) ** 2)),
} | {
    f"{name}{level}": lambda x, measure=measure, level=level: measure(x, level / 100)
    for level in (95, 99)
    for name, measure in (("VaR", hedgerow.var), ("CVaR", hedgerow.cvar), ("EVaR", hedgerow.evar))
}
PUBLISHED = {
    "Training, 1925-2003": {
        "cvar": [13.5, 18.6, 5.6, 11.7, 13.3, 14.7, 17.6, 14.4],
        "var": [15.7, 19.2, 6.6, 11.7, 12.3, 14.4, 15.3, 13.3],
        "evar": [10.2, 18.0, 4.9, 11.7, 13.5, 15.5, 17.8, 14.8],
        "spatial": [10.5, 15.6, 4.0, 9.9, 11.9, 12.8, 15.1, 13.2],
    },
    "Test, 2004-2017": {
        "cvar": [28.3, 35.6, 18.4, 23.2, 21.6, 20.1, 22.3, 22.7],
        "var": [26.7, 32.1, 17.7, 20.5, 19.6, 18.1, 20.4, 20.4],
        "evar": [22.5, 33.2, 16.3, 22.1, 20.2, 20.9, 20.6, 21.1],
        "spatial": [17.1, 24.9, 13.2, 17.3, 15.2, 13.4, 15.6, 15.5],
    },
}


def cut(rows, measure):
    """In per cent, with the sample priced on its own payouts."""
    net = rows["loss"] - rows["payout"] + MARKUP * rows["payout"].mean()
    return 100 * (1 - measure(net.to_numpy()) / measure(rows["loss"].to_numpy()))


def main():
    result = hedgerow.run(SHARED / "studies" / "illinois-paper.toml")
    losses = result.panel["loss"].to_series().dropna().reset_index()
    weather = pd.read_csv(SHARED / "data" / "illinois" / "prism_monthly.csv")
    rows = {
        name: losses.merge(hedgerow.settle(folds[2004], weather))
        for name, folds in result.fold_contracts.items()
    }
    for tested, (sample, published) in enumerate(PUBLISHED.items()):
        table(sample, *published)
        parts = [rows[name][(rows[name]["year"] >= 2004) == tested] for name in published]
        for line, (label, measure) in enumerate(MEASURES.items()):
            pairs = zip(parts, published.values(), strict=True)
            row(label, *(f"**{cut(part, measure):.1f}** ({paper[line]})" for part, paper in pairs))
        if not tested:
            print()
    fixed = result.table.loc[list(published)]
    row("CVaR95, premium fixed in advance", *(f"**{100 * x:.1f}**" for x in fixed["cvar95_cut"]))
    row("Loss ratio at that premium", *(f"**{x:.2f}**" for x in fixed["loss_ratio"]))


if __name__ == "__main__":
    main()
