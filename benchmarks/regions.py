"""Time whole runs of simulated regions, each of 100 zones by 60 years, through the command line.

Run from the project's root: python3 dev.py bench regions [MANY]
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import psutil

from benchmarks.timing import row, table
from hedgerow.data.simulate import simulate_region

STUDY = """
yields = "{{region}}-yields.csv"
weather = "{{region}}-weather.csv"
season = {{ start = "05-01", end = "09-30" }}
pricing = {{ loading = 0.2 }}
backtest = {{ refit_every = 6 }}
regions = {{ names = {names} }}
design = [{{ method = "cvar-lp", level = 0.9 }}]
"""
FEW = 10


def write_study(folder, count):
    names = [f"r{number}" for number in range(count)]
    for seed, name in enumerate(names):
        region = simulate_region(zones=100, years=60, seed=seed)
        region.yields.to_csv(folder / f"{name}-yields.csv", index=False)
        region.weather.to_csv(folder / f"{name}-weather.csv", index=False)
    path = folder / f"{count}.toml"
    path.write_text(STUDY.format(names=names))
    return path


def measure(study, home, *options):
    """Seconds, and the most memory in GB that the run's processes held together."""
    words = [sys.executable, "-m", "hedgerow", "run", study, "--out", home / "out", *options]
    start, peak = perf_counter(), 0
    with tempfile.TemporaryFile("w+") as said:
        environment = os.environ | {"HEDGEROW_HOME": str(home)}
        run = psutil.Popen(words, env=environment, stdout=subprocess.DEVNULL, stderr=said)
        while run.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
            except psutil.NoSuchProcess:
                continue
            with suppress(psutil.TimeoutExpired):
                run.wait(0.5)
        seconds = perf_counter() - start
        said.seek(0)
        if "Traceback" in (text := said.read()) or run.returncode:
            sys.exit(text)
    return seconds, peak / 1e9


def main(many=100):
    os.environ.pop("HEDGEROW_REGISTRY", None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        few, large = write_study(folder, FEW), write_study(folder, int(many))
        half, one = write_study(folder, FEW // 2), ("--direct", "--workers", "1")
        two = ("--workers", "2")
        runs = [
            (f"{FEW} regions, two workers", few, "a", "--direct", *two),
            ("The same, unchanged", few, "a", "--direct", *two),
            (f"{FEW} regions, one worker", few, "b", *one),
            (f"{FEW} regions, two workers, Prefect's first start", few, "c", *two),
            ("The same, a later start", few, "c", "--no-cache", *two),
            (f"{many} regions, two workers", large, "d", "--direct", *two),
            ("The same, unchanged", large, "d", "--direct", *two),
        ]
        table("Run", "Seconds", "Against the first", "GB")
        first = None
        for label, study, home, *options in runs:
            seconds, memory = measure(study, folder / home, *options)
            first = first or seconds
            row(label, f"{seconds:.1f}", f"{seconds / first:.2f}", f"{memory:.2f}")
            if options[-1] == "1":
                # What the machine itself gains from a second core, with nothing shared.
                with ThreadPoolExecutor(2) as pool:
                    halves = pool.map(lambda name: measure(half, folder / name, *one), "ef")
                    seconds = max(halves)[0]
                row(
                    "Half each, in two separate runs",
                    f"{seconds:.1f}",
                    f"{seconds / first:.2f}",
                    "",
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
