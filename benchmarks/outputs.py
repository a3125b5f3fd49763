"""Time writing a run's outputs against fitting it, and weigh the report, for 1,000 zones.

Run from the project's root: python3 dev.py bench outputs
"""

import tempfile
from pathlib import Path

from geopandas import GeoDataFrame

from benchmarks.timing import row, table, timed
from hedgerow.data.outputs import write_files
from hedgerow.data.simulate import simulate_region
from hedgerow.data.starters import write_demo
from hedgerow.data.study import Study
from hedgerow.data.text import read_toml
from hedgerow.pipelines.backtest import final_window, fit_fold, fold_window, plan_folds
from hedgerow.pipelines.export import output_files
from hedgerow.pipelines.panel import build_panel
from hedgerow.pipelines.report import report_html
from hedgerow.pipelines.results import gather


def demo_study(zones, folder):
    """The demo's two designs and backtest, on a simulated region of any size."""
    keys, region = read_toml(write_demo(folder)), simulate_region(zones)
    for name in ("yields", "prices", "weather"):
        keys[name]["path"] = getattr(region, name)
    keys["zones"]["path"] = GeoDataFrame.from_features(region.shapes, crs=4326)
    return Study.parse(keys, "the benchmark")


def fit(study, panel):
    """The final contracts and those of every fold, without reading or evaluating."""
    covers = plan_folds(study, panel)
    windows = (fold_window(study, panel, cover, covers[0].start, {}) for cover in covers)
    final = fit_fold(study, final_window(study, panel, {}), True, {})
    return [final, *(fit_fold(study, window, False, {}) for window in windows)]


def write(result, folder):
    files = output_files(result)
    write_files(folder, files)
    return sum((folder / name).stat().st_size for name in files)


def main():
    header = ("Fitting, s", "All outputs, s", "Report, s", "All outputs, MB", "Report, MB")
    table("Zones", *header)
    for zones in (12, 100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            study = demo_study(zones, Path(folder) / "inputs")
            panel = build_panel(study)
            outcomes, fitting = timed(fit, study, panel)
            result = gather(study, panel, {}, outcomes)
            size, writing = timed(write, result, Path(folder) / "out")
            page, reporting = timed(report_html, result)
        figures = (fitting, writing, reporting, size / 1e6, len(page.encode()) / 1e6)
        row(f"{zones:,}", *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()
