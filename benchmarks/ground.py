"""Score designs on the real panels of the proving ground, and time `auto` beside release 1.

Run from the project's root: python3 dev.py bench ground [ROW ...]
A ROW is a label below, "panels" for each panel's cut as priced, or "time". The default is all.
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
SET_ASIDE = sorted(meta.parent.name for meta in GROUND.rglob("meta.json"))[::3]
"""No method was developed on these."""
RICH = ["--panels", SHARED / "ground-rich"]
PROGRAMME = "sum_insured = 0.5; premium_rate = 0.06; max_frequency = 0.3"
DESIGNS = {
    "auto": ['method = "auto"'],
    "rare": ['method = "auto"; max_frequency = 0.2'],
    "shuffled": ['method = "auto"', "--shuffle", "1"],
    "sheet": ['method = "sheet"'],
    "rare-sheet": ['method = "sheet"; max_frequency = 0.2'],
    "programme-auto": [f'method = "auto"; {PROGRAMME}'],
    "programme-sheet": [f'method = "sheet"; {PROGRAMME}'],
    "agronomic": ['method = "agronomic"; crop = "{crop}"'],
    "mars-auto": ['method = "mars"; index = "auto"'],
    "cvar-auto": ['method = "cvar-lp"; index = "auto"; terms = "shared"; minimise = "total"'],
    "quantile-auto": ['method = "quantile-regression"; index = "auto"'],
    "variance-auto": ['method = "variance-socp"; index = "auto"'],
    "layering-auto": ['method = "layering"; index = "auto"; max_premium = 0.05'],
    "mars": ['method = "mars"'],
    "cvar": ['method = "cvar-lp"'],
    "quantile": ['method = "quantile-regression"'],
    "variance": ['method = "variance-socp"'],
    "layering": ['method = "layering"; max_premium = 0.05'],
    "ridge": ['method = "learned"; estimator = "ridge"'],
    "neural": ['method = "learned"; estimator = "neural"'],
    "boosted": ['method = "learned"; estimator = "boosted"'],
    "rich": ['method = "auto"', *RICH],
    "rich-rare": ['method = "auto"; max_frequency = 0.2', *RICH],
    "rich-rare-sheet": ['method = "sheet"; max_frequency = 0.2', *RICH],
}
CUTS = {"as priced": "cut_as_priced", "repriced": "cut"}
"""The scorer's column for each kind of cut."""
PARTS = ("outside North America", "set aside", "daily")
HARMED_BELOW = -0.02
SCORES = ("paid_over_priced", "pays_in", "covered", "seconds")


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


def figures(cuts):
    """The mean cut on all panels and on those of each of `PARTS`, and the number harmed."""
    names = cuts.index
    parts = (
        ~names.str.startswith(("us-", "ca-")),
        names.isin(SET_ASIDE),
        names.str.endswith("-daily"),
    )
    means = (f"{cuts[part].mean():.3f}" if part.any() else "" for part in parts)
    return f"{cuts.mean():.3f}", *means, (cuts < HARMED_BELOW).sum()


def seconds_at_first_release():
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "hedgerow"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return score(DESIGNS["auto"], Path(folder))[1]["seconds"].sum()


def main(asked):
    asked = asked or [*DESIGNS, "panels", "time"]
    labels = [label for label in DESIGNS if label in asked] or ["auto"] * ("panels" in asked)
    if labels:
        parts = "cut", *PARTS, "harmed"
        table("Design", *(f"{part}, {kind}" for kind in CUTS for part in parts), *SCORES)
    by_panel = {}
    for label in labels:
        summary, scores = score(DESIGNS[label])
        by_panel[label] = scores[CUTS["as priced"]]
        cells = [cell for column in CUTS.values() for cell in figures(scores[column])]
        row(label, *cells, *(summary[key] for key in SCORES))
    if "panels" in asked:
        cuts = pd.DataFrame(by_panel)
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
