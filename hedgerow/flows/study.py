"""A study as a Prefect flow, with a task for each stage."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from hedgerow.data.study import Study
from hedgerow.errors import HedgerowError
from hedgerow.pipelines.results import Result
from hedgerow.pipelines.run import call_directly, run_study

log = logging.getLogger(__name__)
T = TypeVar("T")


def run_flow(study: Study, out: Path | None) -> Result:
    """Run the study on the configured Prefect server, or else on an embedded one."""
    _connect()

    # The study is not a parameter: those are sent to the server, and it may hold data.
    @flow(name="hedgerow-study", persist_result=False)
    def study_flow() -> Result:
        return run_study(study, out, _call_as_task)

    # Prefect reads a run's name as a template.
    name = study.name.replace("{", "{{").replace("}", "}}")
    return study_flow.with_options(flow_run_name=name)()


def _call_as_task(label: str, stage: Callable[..., T], *arguments: Any) -> T:
    # Prefect's stock cache keys miss changed files and code, so its cache stays off.
    @task(name=stage.__name__, description=label, cache_policy=NO_CACHE, persist_result=False)
    def run_stage() -> T:
        return call_directly(label, stage, *arguments)

    return run_stage()


def _connect() -> None:
    settings = get_current_settings()
    if settings.api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                raise HedgerowError(
                    f"The Prefect server at {client.api_url.host}:{client.api_url.port or 443} "
                    "does not answer. Start it, unset PREFECT_API_URL, or add --direct."
                )
        return
    log.info("Starting an embedded Prefect server (--direct skips this)")
    settings.home.mkdir(parents=True, exist_ok=True)
    # Two servers that start at once would both migrate the database.
    with FileLock(settings.home / "start.lock"), get_client(sync_client=True) as client:
        client.api_healthcheck()
