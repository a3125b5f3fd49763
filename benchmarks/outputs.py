"""Time writing a run's outputs against fitting it, and weigh the report, for 1,000 zones.

Run from the project's root: python3 dev.py bench outputs
"""

import tempfile
from pathlib import Path

from geopandas import GeoDataFrame

from benchmarks.timing import row, table, timed
from hedgerow.data.storage.outputs import write_files
from hedgerow.data.study.simulate import simulate_region
from hedgerow.data.study.starters import write_demo
from hedgerow.data.study.study_file import Study
from hedgerow.data.tables.text import read_toml
from hedgerow.jobs.run_files import output_files
from hedgerow.pipelines.evaluation.results import gather
from hedgerow.pipelines.fitting.folds import fit_fold
from hedgerow.pipelines.fitting.parts import parts_of
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.presentation.report import report_html


def demo_study(zones, folder):
    """Two quick designs and the demo's backtest, on a simulated region of any size."""
    keys, region = read_toml(write_demo(folder)), simulate_region(zones)
    for name in ("yields", "prices", "weather"):
        keys[name]["path"] = getattr(region, name)
    keys["zones"]["path"] = GeoDataFrame.from_features(region.shapes, crs=4326)
    keys["design"] = [
        {"name": "baseline", "method": "quantile-regression"},
        {"name": "cvar", "method": "cvar-lp", "level": 0.9, "components": 5, "terms": "shared"},
    ]
    return Study.parse(keys, "the benchmark")


def fit(study, inputs):
    """The final contracts and those of every fold, without reading or evaluating."""
    return [
        [fit_fold(part.study, part.window(n)[0], {}) for n in range(len(part.covers) + 1)]
        for part in parts_of(study, inputs)
    ]


def write(result, folder):
    files, _ = output_files(result)
    write_files(folder, files)
    return sum((folder / name).stat().st_size for name in files)


def main():
    header = ("Fitting, s", "All outputs, s", "Report, s", "All outputs, MB", "Report, MB")
    table("Zones", *header)
    for zones in (12, 100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            study = demo_study(zones, Path(folder) / "inputs")
            inputs = Inputs.read(study)
            outcomes, fitting = timed(fit, study, inputs)
            result = gather(study, inputs, parts_of(study, inputs), outcomes)
            size, writing = timed(write, result, Path(folder) / "out")
            page, reporting = timed(report_html, result)
        figures = (fitting, writing, reporting, size / 1e6, len(page.encode()) / 1e6)
        row(f"{zones:,}", *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()
