"""Score designs on the forty real panels of the proving ground, and time `auto` beside release 1.

Run from the project's root: python3 dev.py bench ground [ROW ...]
A ROW is a label below, "panels" for each panel's own figures, or "time". The default is all.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.timing import SHARED, row, table

ROOT, GROUND = Path(__file__).resolve().parents[1], SHARED / "ground"
FIRST_RELEASE = "dfca7fc"
SET_ASIDE = ["--panels", *sorted(meta.parent for meta in GROUND.rglob("meta.json"))[::3]]
"""No method was developed on these, so they are where others' methods are compared."""
DESIGNS = {
    "auto": ['method = "auto"'],
    "rare": ['method = "auto"; max_frequency = 0.2'],
    "shuffled": ['method = "auto"', "--shuffle", "1"],
    "sheet": ['method = "sheet"'],
    "agronomic": ['method = "agronomic"; crop = "{crop}"'],
    "baseline": ['method = "quantile-regression"'],
    "set-aside": ['method = "auto"', *SET_ASIDE],
    "ridge": ['method = "learned"; estimator = "ridge"', *SET_ASIDE],
    "neural": ['method = "learned"; estimator = "neural"', *SET_ASIDE],
    "boosted": ['method = "learned"; estimator = "boosted"', *SET_ASIDE],
}
SCORES = ("cut", "cut_as_priced", "harmed", "paid_over_priced", "pays_in", "covered")


def score(arguments, code=ROOT):
    """The ground's own scorer on the package in `code`: its summary, and its row for each panel."""
    alone = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "scores.csv"
        printed = subprocess.run(
            [sys.executable, GROUND / "score.py", *arguments, "--out", out],
            env=os.environ | alone | {"PYTHONPATH": str(code)},
            check=True,
            stdout=subprocess.PIPE,
            text=True,
        ).stdout
        return json.loads(printed.splitlines()[-1]), pd.read_csv(out, index_col="panel")


def seconds_at_first_release():
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "hedgerow"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return score(DESIGNS["auto"], Path(folder))[1]["seconds"].sum()


def main(asked):
    asked = asked or [*DESIGNS, "panels", "time"]
    labels = [label for label in DESIGNS if label in asked] or ["auto"] * ("panels" in asked)
    if labels:
        table("Design", *SCORES, "cut outside North America", "seconds")
    by_panel = {}
    for label in labels:
        summary, by_panel[label] = score(DESIGNS[label])
        cuts = by_panel[label]["cut"]
        elsewhere = cuts[~cuts.index.str.startswith(("us-", "ca-"))].mean()
        row(
            label,
            *(str(summary[key]) for key in SCORES),
            f"{elsewhere:.3f}",
            str(summary["seconds"]),
        )
    if "panels" in asked:
        cuts = pd.DataFrame({label: scores["cut"] for label, scores in by_panel.items()})
        table("Panel", *cuts.columns)
        for panel, values in cuts.iterrows():
            row(panel, *(f"{value:.2f}" for value in values))
    if "time" in asked:
        # Timed before and after the old code, so that a drift in the machine's speed cancels.
        before, then = score(DESIGNS["auto"])[1]["seconds"].sum(), seconds_at_first_release()
        now = (before + score(DESIGNS["auto"])[1]["seconds"].sum()) / 2
        table("auto now, s", f"At {FIRST_RELEASE}, s", "Times faster")
        row(f"{now:.0f}", f"{then:.0f}", f"{then / now:.1f}")


if __name__ == "__main__":
    main(sys.argv[1:])
