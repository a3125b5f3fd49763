import hashlib
import logging
import re
from dataclasses import replace

import pytest

import hedgerow
from hedgerow.data.storage.registry import records
from hedgerow.jobs.papers import RUN_PATHS
from hedgerow.models.contracts.contract import ZoneCover
from hedgerow.pipelines.exports import dossier as dossiers
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.exports.parameter_table import parameter_table
from hedgerow.presentation.filing import blocks, filing_html
from tests.pipelines.insurer_support import DESIGNS, every_kind, rain_cover, region
from tests.presentation.filings import (
    assert_filing_is_true,
    number,
    rows_under,
    section,
    words_of,
)
from tests.support import command, small_study

PHASE = {"variable": "rain_mm", "start": "07-01", "end": "07-31", "strike": 90, "exit": 20}
SHEET = {"name": "dry spell", "method": "phases", "phase": [PHASE | {"max_payout": 333.33}]}


def filing(name, **changes):
    dossier = Dossier.of_run(every_kind(), name)
    return drawn(replace(dossier, contract=dossier.contract.model_copy(update=changes)))


def drawn(dossier):
    return filing_html(dossier, "the file", parameter_table(dossier.contract))


def of_terms(contract):
    """As if an earlier release had stored these terms."""
    dossier = Dossier.of_run(every_kind(), "baseline")
    return drawn(replace(dossier, contract=contract, burn=None, observed=None, oasis={}))


@pytest.mark.parametrize("name", DESIGNS)
def test_every_kind_of_contract_has_a_true_filing(name):
    page, contract = filing(name), every_kind().contracts[name]
    data = region()["yields" if name == "area-yield" else "weather"]
    assert_filing_is_true(page, contract, data)
    assert every_kind().summary["designs"][name]["verdict"]["text"] in words_of(section(page, 1))
    assert "<b>" not in page
    assert not re.search(r"<script|<link|<img|src=|\bnan\b|\binf\b", page)


def test_a_fitted_index_can_be_settled_by_hand_from_the_printed_terms():
    page = section(filing("variance"), 2)
    weather, burn = region()["weather"], every_kind().burn.query("design == 'variance'")
    formulas = {row["Zones"]: row["The index is"] for row in rows_under(page, "The index is")}
    layers = rows_under(page, "Strike")
    assert burn["payout"].max() > 0
    for zone, year, payout in burn[["zone", "year", "payout"]].to_numpy()[::7]:
        season = weather[(weather["zone"] == zone) & (weather["year"] == year)].set_index("month")
        index = 0.0
        parts = re.findall(r"(-?) ?(\d[\d,.]*)(?: x (\w+)_m(\d\d))?", formulas[zone])
        for minus, weight, variable, month in parts:
            value = season.loc[int(month), variable] if variable else 1.0
            index += (-1 if minus else 1) * float(number(weight)) * value
        terms = [
            [float(number(row[key])) for key in ("Strike", "Tick", "Cap")]
            for row in layers
            if row["Zone"] == zone
        ]
        paid = sum(min(max(tick * (index - strike), 0), cap) for strike, tick, cap in terms)
        assert paid == pytest.approx(payout, abs=1e-4)


def test_terms_that_saw_the_test_years_are_called_flattered():
    words = words_of(section(filing("cvar", saw_test_years=True), 7))
    assert "The result is flattered" in words
    assert not re.search("out of sample|unseen|earlier years only", words)


def test_zones_without_cover_say_why_and_names_come_with_their_ids():
    zones = {"01001": ZoneCover(no_cover="too few years")}
    page = filing("baseline", zones=zones, names={"01001": "Autauga"})
    (row,) = rows_under(page, "Id")[-1:]
    assert list(row.values()) == ["Autauga", "01001", "too few years"]
    assert "there can be no claim" in page


def test_stations_fallbacks_and_corrections_are_stated():
    stations = {"method": "nearest", "weights": {"A": {"S2": 1, "S1": 1}, "B": {"S1": 1}}}
    backup = {"provider": "CHC", "fallback": True, "fill": "interpolate"}
    first = {"provider": "IMD", "stations": stations, "correction_days": 30}
    words = words_of(section(of_terms(rain_cover((90, 2, 100), source=[backup, first])), 3))
    assert words.index("IMD") < words.index("CHC")
    for said in ("A S2; S1 B S1", "30 days after", "source 2, a fallback", "a straight line"):
        assert said in words


def test_trees_are_printed_while_they_are_few():
    tree = {"reads": [0], "thresholds": [50.5], "left": [1], "right": [2], "leaves": [7, 1]}

    def terms(count):
        keys = rain_cover((90, 2, 100)).model_dump()
        keys["terms"] = {"forest": {"kind": "trees", "of": ["july"], "trees": [tree] * count}}
        return words_of(section(of_terms(hedgerow.Contract.parse(keys, "the test")), 2))

    assert "If july is at most 50.5, go to 1, or else to 2. forest 1 1 A leaf of 7." in terms(2)
    assert "3,000 nodes of the trees are too many to print" in terms(1000)


def test_thousands_of_zones_all_have_their_terms_in_a_small_file():
    page = of_terms(rain_cover((90, 2, 100), zones=[f"Z{k}" for k in range(2000)]))
    assert len(rows_under(section(page, 2), "Strike")) == 2000
    assert len(page) < 500 * 2000


def test_a_wide_table_is_split_and_loses_no_cell():
    header, row = ["Zone", *map(str, range(40))], ["a" * 90, *["12,345,678.90"] * 40]
    parts = list(blocks.tables(header, [row]))
    assert [name for part in parts for name in part.header[1:]] == header[1:]
    assert all(part.rows[0][0] == row[0] and len(part.header) <= 6 for part in parts)


def exported(ref, folder):
    """By the ending of each file's name."""
    paths = hedgerow.contracts.export(ref, folder)
    return {path.name.partition(".")[2]: path.read_bytes() for path in paths}


def test_an_export_has_the_runs_own_files_and_follows_the_product(home, tmp_path):
    pricing = {"loading": 0.2, "expenses": 0.15, "confidence": 0.8, "subsidy": 0.5}
    phases = [*SHEET["phase"], PHASE | {"variable": "water_deficit", "strike": 5, "exit": 90}]
    sheet = SHEET | {"phase": [each | {"max_payout": 333.33} for each in phases]}
    study = small_study(design=[sheet], pricing=pricing, settlement={"factor_decimals": 3})
    result = hedgerow.run(study | {"product": {"insurer": "First Mutual"}}, tmp_path / "run")
    files = exported("dry spell", tmp_path / "export")
    assert files.keys() == {*RUN_PATHS, "record.json"} - {"toml"}
    for ending in RUN_PATHS.keys() & files.keys():
        own = tmp_path / "run" / RUN_PATHS[ending].format("dry spell")
        assert files[ending] == own.read_bytes(), ending
    page = files["filing.html"].decode()
    assert_filing_is_true(page, result.contracts["dry spell"], study["weather"]["path"])
    assert hashlib.sha256(files["json"]).hexdigest() in section(page, 8)
    for said in ("sha256sum 'contracts/dry spell.json'", "15% of the premium", "First Mutual"):
        assert said in words_of(page)

    assert command("contracts", "promote", "dry spell") == 0
    again = hedgerow.run(study | {"product": {"insurer": "Second Mutual"}}).registry["dry spell"]
    assert (again["version"], again["promoted"]) == (2, 1)
    assert (again["comparison"]["cvar95_change"], again["comparison"]["unlike"]) == (0, [])
    assert b"Second Mutual" in exported("dry spell", tmp_path / "second")["filing.html"]
    assert exported("dry spell@1", tmp_path / "first")["filing.html"] == files["filing.html"]


def test_a_large_study_keeps_only_its_costliest_season(home, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(dossiers, "MOST_KEPT", 10)
    keys = small_study(design=[SHEET], yields=None, prices=None, backtest=None)
    hedgerow.run(keys, tmp_path / "run")
    assert len(records.find("dry spell").history["observed"]["year"][1]) == 1
    with caplog.at_level(logging.WARNING):
        page = exported("dry spell", tmp_path / "export")["filing.html"]
    assert "more past weather than the registry keeps" in caplog.text
    assert page == (tmp_path / "run/filing/dry spell.html").read_bytes()
    assert "There is no backtest" in words_of(page.decode())


def test_a_loading_that_is_not_the_stated_share_is_not_called_so():
    dossier = Dossier.of_run(every_kind(), "baseline")
    other = drawn(replace(dossier, pricing={"loading": 0.77}))
    assert "own premium principle" in words_of(other) and "77%" not in words_of(section(other, 5))
    assert "own premium principle" not in words_of(drawn(dossier))
