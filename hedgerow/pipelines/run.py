"""A study's stages in order. Prefect and `--direct` both run this, and differ only in `call`."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

from hedgerow.data.study import Study
from hedgerow.pipelines.analyses import run_analysis
from hedgerow.pipelines.backtest import final_window, fit_fold, fold_window, plan_folds
from hedgerow.pipelines.climates import read_climates
from hedgerow.pipelines.export import export
from hedgerow.pipelines.panel import build_panel
from hedgerow.pipelines.results import Result, gather

log = logging.getLogger(__name__)
T = TypeVar("T")


class Caller(Protocol):
    """Runs one stage."""

    def __call__(self, label: str, stage: Callable[..., T], *arguments: Any) -> T: ...


def call_directly(label: str, stage: Callable[..., T], *arguments: Any) -> T:
    log.info(label)
    return stage(*arguments)


def run_study(study: Study, out: Path | None, call: Caller = call_directly) -> Result:
    panel = call("Reading the inputs", build_panel, study)
    for note in panel.attrs["notes"]:
        log.warning(note)
    covers = plan_folds(study, panel)
    climates = read_climates(study, panel)
    window = final_window(study, panel, climates)
    final = call("Designing the contracts on all years", fit_fold, study, window, True)
    folds = []
    for number, cover in enumerate(covers, 1):
        label = f"Backtest {number} of {len(covers)}: designing for {cover.start}"
        window = fold_window(study, panel, cover, covers[0].start, climates)
        folds.append(call(label, fit_fold, study, window))
    analyses = {
        each.name: call(f"Analysing {each.name}", run_analysis, study, each, final)
        for each in study.analyses
    }
    result = call("Settling and evaluating", gather, study, panel, folds, final, analyses)
    for name, design in (result.summary["designs"] | analyses).items():
        for warning in design.get("warnings", []):
            log.warning("%s: %s", name, warning)
    if out is not None:
        call(f"Writing {out}", export, result, out)
    return result
