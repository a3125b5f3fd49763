"""The command that downloads public data."""

from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from hedgerow.cli.commands import add_command

_KINDS = {
    "us": "a state's county yields and weather, with a study file that runs on them",
    "nass": "a state's county yields from USDA Quick Stats; needs NASS_API_KEY",
    "nclimdiv": "a state's monthly county weather from NOAA",
    "power": "weather anywhere from NASA POWER",
}


def add_commands(commands: Any) -> None:
    kinds = add_command(commands, "fetch", _fetch).add_subparsers(dest="kind", required=True)
    for kind, purpose in _KINDS.items():
        parser = kinds.add_parser(kind, help=purpose, description=f"Download {purpose}.")
        if kind == "power":
            parser.add_argument(
                "--point",
                dest="points",
                type=_point,
                action="append",
                required=True,
                metavar="LAT,LON",
                help="may be repeated; south of the equator, write --point=-12.6,28.3",
            )
            parser.add_argument(
                "--parameters", nargs="+", metavar="NAME", help="default: rain, tmax and tmin"
            )
            parser.add_argument("--monthly", action="store_true", help="default: daily")
        else:
            parser.add_argument("state", metavar="STATE", help="a name or a postal code")
        if kind in ("us", "nass"):
            parser.add_argument("crop", metavar="CROP", help="such as corn, soybeans or wheat")
        parser.add_argument("--out", type=Path, default=".", metavar="DIR", help="default: here")
        parser.add_argument("--first-year", type=int, metavar="YEAR")
        parser.add_argument("--last-year", type=int, metavar="YEAR")
        parser.add_argument("--refresh", action="store_true", help="do not use the cache")


def _point(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a point. Write it like 40.1,-88.2") from None
    return latitude, longitude


def _fetch(options: Namespace) -> None:
    """Download public yields and weather, through a cache."""
    from hedgerow.pipelines.fetch import fetch

    keys = {key: value for key, value in vars(options).items() if value is not None}
    del keys["command"]
    for path in fetch(**keys):
        print(f"Wrote {path}")
    if options.kind == "us":
        print(f"Next: hedgerow run {options.out / 'study.toml'} --out results")
