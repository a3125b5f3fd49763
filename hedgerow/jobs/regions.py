"""Run a study: as a whole, or region by region, where one that fails stops no other."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

import pandas as pd

from hedgerow import limits
from hedgerow.data.storage.outputs import csv_text, json_text, write_files
from hedgerow.data.storage.registry.database import require_sound
from hedgerow.data.storage.stage_cache import StageCache
from hedgerow.data.study.study_file import StudyFile
from hedgerow.data.zones.splitting import folder_names, split_zones
from hedgerow.errors import HedgerowError, InputError, enough_memory
from hedgerow.jobs.results import RegionalResult, Result
from hedgerow.jobs.run import CheckedInputs, Run
from hedgerow.pipelines.ingest.regions import chosen_region
from hedgerow.pipelines.workers import Workers
from hedgerow.wording.money import Money

log = logging.getLogger(__name__)
Prepare = Callable[[], tuple[Run, CheckedInputs]]


def run_study(
    source: StudyFile,
    out: Path | None,
    region: str | None,
    cache: StageCache,
    workers: Workers,
    store: bool = True,
) -> Result | RegionalResult:
    """With `region`, only that one is run, as if it were the whole study."""
    if store:
        require_sound()
    try:
        regions = _regions(source, workers, cache)
        if region is None and source.regions is not None:
            return _run_all(regions, out, workers, store)
        run, inputs = regions[chosen_region(source, regions, region)]()
        return run.finish(inputs, out, store)
    finally:
        cache.trim()


def worker_count(source: StudyFile, asked: int | None) -> int:
    if asked is not None and (not isinstance(asked, Integral) or asked < 1):
        raise InputError(f"workers is {asked!r}. It should be a whole number from 1.")
    if asked is not None:
        limits.WORKERS.check(asked, "--workers")
    if asked or source.regions is None:
        return asked or 1
    from joblib import cpu_count  # Slow to load.

    return cpu_count()


def _regions(source: StudyFile, workers: Workers, cache: StageCache) -> dict[str, Prepare]:
    """How to get each region's inputs when its turn comes. An undivided study's one is ""."""

    def read(name: str) -> tuple[Run, CheckedInputs]:
        run = Run(source.study(name), workers, cache, f"{name}: " if name else "")
        return run, run.read()

    if source.regions is None:
        return {"": partial(read, "")}
    if source.regions.names:
        return {name: partial(read, name) for name in source.regions.names}
    whole, read_whole = read("")

    def part(name: str, zones: list[str]) -> tuple[Run, CheckedInputs]:
        run = Run(source.study(name), workers, cache, f"{name}: ")
        return run, replace(read_whole, inputs=read_whole.inputs.of_zones(zones))

    split = split_zones(whole.study, read_whole.inputs.panel["zone"].to_numpy().tolist())
    return {name: partial(part, name, zones) for name, zones in split.items()}


def _run_all(
    regions: dict[str, Prepare], out: Path | None, workers: Workers, store: bool
) -> RegionalResult:
    folders = folder_names(regions)
    money: dict[tuple[str, str], Money] = {}

    def attempt(name: str) -> pd.DataFrame | Exception:
        try:
            with enough_memory():
                run, inputs = regions[name]()
                result = run.finish(inputs, out and out / "regions" / folders[name], store)
            money.update({(name, k): Money.of(c) for k, c in result._terms_by_design().items()})
            return result.table
        except Exception as error:  # Even a defect in one region must not cost the others.
            log.error("%s: %s", name, error, exc_info=not isinstance(error, HedgerowError))
            return error.with_traceback(None)

    outcomes = dict(zip(regions, workers.side_by_side(attempt, regions), strict=True))
    failures = {name: each for name, each in outcomes.items() if isinstance(each, Exception)}
    tables = {name: each for name, each in outcomes.items() if name not in failures}
    table = pd.concat(tables, names=["region"]) if tables else pd.DataFrame()
    if out is not None and (tables or out.exists()):
        status = {
            name: {
                "folder": f"regions/{folder}",
                "failed": str(failures[name]) if name in failures else None,
            }
            for name, folder in folders.items()
        }
        write_files(
            out, {"regions.csv": csv_text(table.reset_index()), "regions.json": json_text(status)}
        )
    return RegionalResult(table, failures, money)
