"""Every generated contract's leaflet is wholly translated, and its examples are what it pays."""

import re

import numpy as np

from hedgerow.pipelines.settlement.money import amount_owed
from tests.invariants.support import assert_none
from tests.presentation.leaflets import (
    examples_in,
    leaflet,
    number_in,
    sections_of,
    text_of,
    values_meant,
)


def sold(result):
    return {name: each for name, each in result.contracts.items() if each.underlying is None}


def test_no_english_is_left_on_a_hindi_leaflet(result):
    def faults():
        for name, contract in sold(result).items():
            burn, tested = (t[t["design"] == name] for t in (result.burn, result.backtest))
            html = leaflet(contract, burn, tested, result._panel_of(name), language="hi")
            given = [contract.id, contract.unit, *contract.zones, *contract.index_names]
            given += [
                *contract.names.values(),
                *contract.groups,
                contract.settlement.currency or "",
                "C kPa",
            ]
            if left := words_in(text_of(html)) - words_in(" ".join(given)):
                yield name, left

    def words_in(text):
        return set(re.findall("[a-z]+", text.lower()))

    assert_none(faults())


def test_a_sheets_examples_are_what_its_formula_pays_on_such_readings(result):
    """For a part on a reading of its own, with every other reading where it pays nothing."""

    def faults(contract):
        formula, pages = contract.formula(), sections_of(leaflet(contract))
        each_run = {r.name for r in contract.weather.readings if r.definition.pays_each_run}
        for z, (zone, cover) in enumerate(contract.zones.items()):
            paying = {name: x for name, x in cover.indices.items() if x.layers}
            column = {
                name: contract.readings.index(next(iter(x.weights))) for name, x in paying.items()
            }
            quiet = np.zeros((len(contract.zones), 1, len(contract.readings)))
            for name, index in paying.items():
                quiet[z, 0, column[name]] = index.layers[0].strike - index.layers[0].sign
            for title, rows in examples_in(pages[z]):
                name = re.search(r"\(([^(]*)\)$", title)
                if not name or name[1] not in paying or "sowing" in rows[0][0]:
                    continue
                index = paying[name[1]]
                if len(index.weights) > 1 or index.weights.keys() & each_run:
                    continue
                if any(len(x.weights) > 1 for x in paying.values()) and name[1] == "early":
                    continue  # Its surplus is carried, and moves another part's index.
                for case, amount in rows:
                    for value in values_meant(case, 1000):
                        readings = quiet.copy()
                        readings[z, 0, column[name[1]]] = value
                        terms = formula(readings)[z, 0], formula.sum_insured[z], 1.0, np.nan
                        if amount_owed(*terms, contract.settlement) != number_in(amount):
                            yield contract.design, zone, title, case, amount, terms[0]

    sheets = [each for each in sold(result).values() if each.method == "phases"]
    assert_none(fault for contract in sheets for fault in faults(contract))
