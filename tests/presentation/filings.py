"""Read a filing as a person would, and check it against the contract and against `settle`."""

import html
import re
from decimal import Decimal

import pandas as pd

import hedgerow
from hedgerow.wording.term_sheet import zone_labels
from hedgerow.wording.zones import zone_names


def words_of(page):
    body = re.sub(r"(?s)<style.*?</style>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def section(page, number):
    return re.findall(r"(?s)<section.*?</section>", page)[number - 1]


def tables_in(part):
    """Each as a list of rows, with the header first."""
    return [
        [
            [
                html.unescape(cell)
                for cell in re.findall(r"(?s)<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row)
            ]
            for row in re.findall(r"(?s)<tr>.*?</tr>", table)
        ]
        for table in re.findall(r"(?s)<table.*?</table>", part)
    ]


def rows_under(part, heading):
    """The rows of every table that has this column, each as a dict."""
    found = (table for table in tables_in(part) if heading in table[0])
    return [dict(zip(header, row, strict=True)) for header, *rows in found for row in rows]


def number(text):
    return Decimal(text.replace(",", ""))


def assert_filing_is_true(page, contract, data):
    terms = words_of(section(page, 2))
    for each in filter(None, (contract, contract.underlying)):
        for zone, name in zone_names(each).items():
            assert zone in terms
            assert name in terms
            assert " ".join((each.zones[zone].no_cover or "").split()) in terms
    if contract.covered_zones:
        assert_premiums_add_up(page, contract)
        assert_example_is_settled_alike(page, contract, data)


def assert_premiums_add_up(page, contract):
    means, *others = tables_in(section(page, 5))
    by_zone = {"mean": {line: amount for line, _, amount, _ in means[1:]}}
    for header, *rows in others:
        if "Standard error" in header:
            break
        for zone, *cells in rows:
            by_zone.setdefault(zone, {}).update(zip(header[1:], cells, strict=True))
    for lines in by_zone.values():
        parts = list(lines.values())[: list(lines).index("Premium")]
        assert sum(map(number, parts)) == number(lines["Premium"])
    labels = zone_labels(contract)
    for zone in contract.covered_zones:
        shown = number(by_zone.get(labels[zone], by_zone["mean"])["Premium"])
        half = 0.5001 * 10.0 ** shown.as_tuple().exponent
        assert abs(float(shown) - contract.zones[zone].price.premium) <= half


def assert_example_is_settled_alike(page, contract, data):
    part = section(page, 4)
    year, label = re.search(r"season of (\d+)(?:, in (.*?))?, as it was", words_of(part)).groups()
    zones = {each: zone for zone, each in zone_labels(contract).items()}
    steps = {row["Step"]: row for row in rows_under(part, "Step")}
    size = re.search(r"an? (area|sum insured) of ([\d,.]*\d)", steps["Amount owed"]["How"])
    column, units = (size[1].replace(" ", "_"), float(number(size[2]))) if size else ("area", 1)
    policy = pd.DataFrame({"zone": [zones.get(label, "portfolio")], column: [units]})
    owed = hedgerow.settle(contract, data, year=int(year), policies=policy).iloc[0]
    assert number(steps["Amount owed"]["Result"]) == owed["amount"]
    assert abs(float(number(steps["Payout"]["Result"])) - owed["payout"]) <= 1e-9 * owed["payout"]
