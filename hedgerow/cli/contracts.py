"""The `contracts` command: the registry."""

import json
import logging
from argparse import Namespace
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.cli.commands import add_command

log = logging.getLogger(__name__)
_REF = (
    "ID@N for version N, ID@promoted for the one in force, or ID for the highest version; "
    "`hedgerow contracts list` shows the ids"
)
_MOST_DIFFERENCES = 12


def add_commands(commands: Any) -> None:
    about = "List, show, compare, promote, export and verify stored contracts."
    parser = commands.add_parser("contracts", help=about, description=about)
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    add_command(actions, "list", _list).add_argument(
        "--json", action="store_true", help="print a JSON array in place of the table"
    )
    add_command(actions, "show", _show).add_argument("ref", metavar="REF", help=_REF)

    parser = add_command(actions, "diff", _diff)
    parser.add_argument("refs", nargs=2, metavar="REF", help=f"two versions, each as {_REF}")
    parser.add_argument(
        "--all",
        action="store_true",
        help=f"list every difference, and not only the first {_MOST_DIFFERENCES} of each part",
    )

    parser = add_command(actions, "promote", _promote)
    parser.add_argument("ref", metavar="REF", help=_REF)
    parser.add_argument(
        "--replace",
        action="store_true",
        help="allow it to replace another version that is in force",
    )
    parser.add_argument(
        "--reason",
        default="by hand",
        metavar="TEXT",
        help="why it is promoted, to be kept in the history (default: %(default)s)",
    )

    parser = add_command(actions, "export", _export)
    parser.add_argument("ref", metavar="REF", help=_REF)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder to write into"
    )
    add_command(actions, "verify", _verify)


def _list(options: Namespace) -> None:
    """List every stored version."""
    table = hedgerow.contracts.list().astype({"cover_year": int})
    if options.json:
        print(json.dumps(table.astype(object).where(table.notna(), None).to_dict("records")))
    elif table.empty:
        print("The registry is empty. `hedgerow run` stores each contract that it evaluates.")
    else:
        table = table.assign(
            created=table["created"].str[:10],
            verdict=table["verdict"].mask(table["flattered"], table["verdict"] + " (flattered)"),
            promoted=table["promoted"].map({True: "yes", False: ""}),
        )
        print(
            table.drop(columns=["kind", "flattered"]).to_string(
                index=False, na_rep="", float_format="{:.3g}".format
            )
        )


def _show(options: Namespace) -> None:
    """Print a version's study, input checksums, code version, metrics and promotions, as JSON."""
    record = hedgerow.contracts.show(options.ref)
    if "verdict" in record["metrics"] and record["metrics"]["verdict"].get("saw_test_years"):
        log.warning(record["metrics"]["verdict"]["text"])
    print(json.dumps(record, indent=1))


def _diff(options: Namespace) -> None:
    """Show how two versions differ in their settings, inputs, metrics and terms."""
    changes = hedgerow.contracts.diff(*options.refs)
    if changes.empty:
        print("They are the same.")
    for part, rows in changes.groupby(
        changes["key"].map(lambda key: key.split(".")[0]), sort=False
    ):
        shown = rows if options.all else rows[:_MOST_DIFFERENCES]
        for key, first, second in shown.itertuples(index=False):
            print(f"{key}: {first} -> {second}")
        if len(shown) < len(rows):
            print(f"{part}: {len(rows) - len(shown):,} more; --all lists them")


def _promote(options: Namespace) -> None:
    """Make a version the one that is in force for its id."""
    done = hedgerow.contracts.promote(options.ref, replace=options.replace, reason=options.reason)
    verdict = done["verdict"]
    if verdict["benefit"] != "helps" or verdict.get("flattered"):
        log.warning(verdict["text"])
    replaced = f", in place of version {done['replaced']}" if done["replaced"] else ""
    print(f"{done['id']}@{done['version']} is promoted{replaced}.")


def _export(options: Namespace) -> None:
    """Write a version's contract file, workbook, leaflets, filing, tables and record."""
    print(*hedgerow.contracts.export(options.ref, options.out), sep="\n")


def _verify(options: Namespace) -> int:
    """Check every stored version against its checksum, and name each bad one."""
    checked = hedgerow.contracts.verify()
    bad = checked.dropna(subset="fault")
    for name, version, fault in bad.itertuples(index=False):
        print(f"{name}@{version} {fault}.")
    print(f"Versions checked: {len(checked):,}. Bad: {len(bad):,}.")
    if bad.empty:
        return 0
    log.error("The registry is damaged. Restore it from a backup.")
    return 2
