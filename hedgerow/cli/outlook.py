"""The `outlook` command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.cli.commands import add_command, whole_number


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "outlook", _outlook)
    parser.add_argument("contract", type=Path, metavar="CONTRACT", help="the contract's JSON file")
    parser.add_argument(
        "weather",
        type=Path,
        nargs="+",
        metavar="WEATHER",
        help="files of observed weather, for this season and at least three earlier ones",
    )
    parser.add_argument(
        "--year",
        type=whole_number,
        help="the year of the season (default: the one in progress on --as-of, or else the next)",
    )
    parser.add_argument(
        "--as-of",
        metavar="DATE",
        help="use the weather up to and including this day, written as YYYY-MM-DD (default: today)",
    )
    parser.add_argument(
        "--no-drift",
        action="store_true",
        help="use earlier seasons as observed, with no adjustment for the trend in the climate",
    )
    parser.add_argument(
        "--members",
        type=Path,
        action="append",
        metavar="FILE",
        help="an ensemble forecast for the days to come: give one table with a column named "
        "member, or repeat this option with one file for each member",
    )
    parser.add_argument(
        "--policies",
        type=Path,
        metavar="FILE",
        help="estimate the payout of each policy in this table, and the reserve for all of them; "
        "its columns are policy, zone, and either area or sum_insured",
    )
    parser.add_argument(
        "--zones", type=Path, metavar="FILE", help="a file with the zones' shapes, for the map"
    )
    parser.add_argument(
        "--zone-id",
        default="zone",
        metavar="NAME",
        help="the property in the --zones file that holds each zone's id (default: %(default)s)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="the file for the table; FILE.html is written beside it, "
        "and with --policies also FILE-portfolio.csv",
    )


def _outlook(options: Namespace) -> None:
    """Estimate what a contract will pay for a season that has not ended."""
    from hedgerow.jobs.outlook import paths_for
    from hedgerow.presentation.outlook.wording import chance
    from hedgerow.wording.money import Money

    table = hedgerow.outlook(
        options.contract,
        options.weather,
        year=options.year,
        as_of=options.as_of,
        drift=not options.no_drift,
        members=options.members,
        policies=options.policies,
        out=options.out,
        zones=options.zones and {"path": options.zones, "id": options.zone_id},
    )
    paths = paths_for(options.out)
    print(f"The season of {table['year'].iloc[0]}. {table.attrs['basis']}")
    contract = hedgerow.load_contract(options.contract)
    if total := table.attrs.get("portfolio"):
        text = Money.owed(contract)
        print(
            f"{total['policies']:,} policies: a reserve of {text(total['expected'])}, of which "
            f"{text(total['locked'])} is locked. The 80% range is "
            f"{text(total['q10'])} to {text(total['q90'])}, the worst tenth averages "
            f"{text(total['cvar90'])}, and the chance of any payout is {chance(total['chance'])}."
        )
        print(f"Portfolio: {paths['portfolio']}")
    else:
        valued = table.dropna(subset="expected")
        text = Money.of(contract)
        print(
            f"On average over {len(valued):,} zone{'s' * (len(valued) != 1)}, "
            f"{text(valued['expected'].mean())} is expected for {contract.insured_unit}, of which "
            f"{text(valued['locked'].mean())} is locked, in {text.unit}."
        )
    print(f"Table: {paths['table']}\nPage: {paths['page']}")
