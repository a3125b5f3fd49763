"""The commands that start, check, run and serve a study, and solve problems."""

import json
import logging
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.cli.commands import add_command, whole_number
from hedgerow.data.study.starters import write_demo, write_template

log = logging.getLogger(__name__)
_DIRECT = "run without Prefect, which is faster and gives the same results"
_NO_STORE = "do not read or write the registry; the contracts then have no version number"
_STUDY = "the study's TOML file"


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demo", _demo)
    parser.add_argument(
        "--out",
        type=Path,
        default="hedgerow-demo",
        metavar="DIR",
        help="the folder for the simulated inputs and the results (default: %(default)s)",
    )
    parser.add_argument("--direct", action="store_true", help=_DIRECT)
    parser.add_argument("--no-store", action="store_true", help=_NO_STORE)
    parser.set_defaults(region=None, workers=None, scheduler=None, no_cache=False)

    parser = add_command(commands, "init", _init)
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=".",
        metavar="DIR",
        help="the folder in which to write study.toml (default: the current folder)",
    )

    parser = add_command(commands, "phrases", _phrases)
    parser.add_argument("language", metavar="LANGUAGE", help="a code, such as hi, am or pt-BR")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the file to write (default: LANGUAGE.po)"
    )

    parser = add_command(commands, "check", _check)
    parser.add_argument("study", type=Path, metavar="STUDY", help=_STUDY)

    parser = add_command(commands, "run", _run)
    parser.add_argument("study", type=Path, metavar="STUDY", help=_STUDY)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the report, contracts and tables",
    )
    parser.add_argument("--direct", action="store_true", help=_DIRECT)
    parser.add_argument(
        "--region", metavar="NAME", help="run only this one of the study's [regions] (default: all)"
    )
    parser.add_argument(
        "--no-cache",
        action="store_true",
        help="compute every stage again, even if it is in the cache",
    )
    parser.add_argument("--no-store", action="store_true", help=_NO_STORE)
    _add_workers(parser)

    parser = add_command(commands, "serve", _serve)
    parser.add_argument(
        "studies", type=Path, nargs="+", metavar="STUDY", help="study files, each with a [schedule]"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for results, with a subfolder for each study "
        "(default: a folder named runs in HEDGEROW_HOME)",
    )
    _add_workers(parser)

    parser = add_command(commands, "status", _status)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder that was given to serve, if any"
    )

    parser = add_command(commands, "solve", _solve)
    parser.add_argument(
        "problems",
        type=Path,
        nargs="+",
        metavar="PROBLEM",
        help="TOML files, each with one method's settings and data",
    )


def _add_workers(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=whole_number,
        metavar="N",
        help="the number of processes to use on this machine "
        "(default: 1, or one for each core if the study has [regions])",
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="fit on the Dask cluster whose scheduler has this address, such as tcp://host:8786; "
        "this needs Prefect and the dask extra",
    )


def _demo(options: Namespace) -> None:
    """Write a study of a simulated region and run it. This needs no data and no network."""
    options.study = write_demo(options.out / "inputs")
    _run(options)
    print(f"The data is simulated. The study and its inputs are in {options.study.parent}")


def _init(options: Namespace) -> None:
    """Write a study file with comments, for you to edit. An existing one is never replaced."""
    path = write_template(options.folder)
    print(f"Wrote {path}. Point it at your files, then run: hedgerow check {path}")


def _phrases(options: Namespace) -> None:
    """Write the leaflets' phrases in a language, for you to correct or to translate."""
    from hedgerow.data.phrases.starter import write_phrases

    path = options.out or Path(f"{options.language}.po")
    write_phrases(options.language, path)
    print(
        f'Wrote {path}. Edit it, then set language = "{options.language}" and '
        f'phrases = "{path.name}" in [product].'
    )


def _check(options: Namespace) -> None:
    """Describe a study's inputs: what was read, what was dropped and what looks wrong."""
    print(hedgerow.check(options.study))


def _run(options: Namespace) -> int:
    """Design, price, backtest and store a study's contracts, and write its report and files."""
    from hedgerow.presentation.headline import headline_text, regions_text

    result = hedgerow.run(
        options.study,
        options.out,
        direct=options.direct,
        region=options.region,
        workers=options.workers,
        scheduler=options.scheduler,
        cache=not options.no_cache,
        store=not options.no_store,
    )
    if isinstance(result, hedgerow.Result):
        print(headline_text(result))
        print(f"\nReport: {options.out / 'report.html'}")
        return 0
    print(regions_text(result.table, result.failures, result._money))
    print(f"\nEach region's report and contracts are in {options.out / 'regions'}")
    statuses = {
        2 if isinstance(why, hedgerow.InputError) else 1 for why in result.failures.values()
    }
    return min(statuses, default=0)


def _serve(options: Namespace) -> None:
    """Run studies and refresh their outlooks on their schedules, until you press Ctrl-C."""
    hedgerow.serve(
        options.studies, options.out, workers=options.workers, scheduler=options.scheduler
    )


def _status(options: Namespace) -> int:
    """Show the state of each served study. The exit status is 1 if any needs attention."""
    from hedgerow.data.storage.schedule_status import read_statuses, runs_folder, when

    now, needs_attention = datetime.now(UTC), False
    for status in read_statuses(runs_folder(options.out)):
        faults = status.faults(now)
        needs_attention |= bool(faults)
        print(f"{status.study}: {'; '.join(faults) or 'ok'}")
        for name, job in status.jobs.items():
            run = job.last_run
            said = [f"last run {run.outcome} at {when(run.ended)}" if run else "not run yet"]
            if status.is_live(now):
                said += ["running now"] * job.running
                said += [f"next at {when(job.next_run)}"] if job.next_run else []
            print(f"  {name}: {', '.join(said)}")
    return int(needs_attention)


def _solve(options: Namespace) -> int:
    """Solve stand-alone problem files, and print one line of JSON for each."""
    status = 0
    for path in options.problems:
        try:
            answer = {"problem": path.stem, **hedgerow.solve(path)}
            print(json.dumps(answer, allow_nan=False), flush=True)
        except hedgerow.InputError as error:
            log.error(error)
            status = 2
    return status
