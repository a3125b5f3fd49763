"""The `settle` command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.cli.commands import add_command
from hedgerow.data.outputs import csv_text, write_files


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "settle", _settle)
    parser.add_argument("contract", type=Path, metavar="CONTRACT")
    parser.add_argument("weather", type=Path, nargs="+", metavar="WEATHER")
    parser.add_argument("--year", type=int, help="default: every complete season")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.csv")


def _settle(options: Namespace) -> None:
    """Compute payouts from a contract file and weather alone."""
    out: Path = options.out
    if out.resolve() in [path.resolve() for path in (options.contract, *options.weather)]:
        raise hedgerow.InputError(f"--out is {out}, which is an input. Name another file.")
    paid = hedgerow.settle(options.contract, options.weather, year=options.year)
    write_files(out.parent, {out.name: csv_text(paid)})
    print(f"Settled {len(paid):,} zone-seasons, of which {(paid['payout'] > 0).sum():,} pay: {out}")
