import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import hedgerow
from hedgerow.data.tables.text import read_toml
from hedgerow.pipelines.settlement.settle import payouts
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.chart import BARS, LOSS, MUTED, PAYOUT, Chart
from hedgerow.presentation.report import evidence, experience, formula, price, report_html, view
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.presentation.report.sections import PLOTS
from hedgerow.presentation.report.view import View
from tests.presentation.browser import assert_reads_well
from tests.support import DESIGNS, ROOT, small_study

UTILITY = {"kind": "crra", "relative_aversion": 2}
DRY = {"name": "dry", "variable": "rain_mm", "start": "07-01", "end": "07-31", "pays": "below"}
HOT = {"name": "hot", "variable": "tmax_c", "start": "06-01", "end": "08-31", "pays": "above"}
SHEET = {
    "name": "sheet",
    "method": "phases",
    "max_payout": 100,
    "phase": [DRY | {"strike": 80, "exit": 30}, HOT | {"steps": [[30, 20], [31, 50]]}],
}
VARIANCE = {"method": "variance-socp", "risk": {"distortion": "power", "exponent": 0.5}}
LAYERING = {"method": "layering", "budget": 20, "share": 0.2}
ANALYSES = [
    {"name": "bond", "method": "cat-bond", "seasons": 2000, "scale": 1e6},
    {"name": "bundle", "method": "bundle", "risk_aversion": 0.01, "loading": 0.1},
    {"name": "pool", "method": "pool", "utility": UTILITY, "reinsurance_loading": 0.1},
    {"name": "demand", "method": "insurability", "utility": UTILITY, "loading": 0.1},
]
ONE_FOLD = {"first_test_year": 2013, "refit_every": 0}
ORDER = [
    *("decision", "terms"),
    *(
        "verdict",
        "comparison",
        "differences",
        "years",
        "burn",
        "distribution",
        "basis-risk",
        "curve",
        "drivers",
    ),
    *("zones", "premium", "laws", "return-periods", "samples"),
    *("mars", "frontiers", "layers", "audit"),
]


@pytest.fixture(scope="module")
def result():
    designs = [
        *DESIGNS[:2],
        SHEET,
        {"name": "mars", "method": "mars", "components": 2},
        {"name": "lagged", "method": "mars", "components": 2, "spatial_lag": True},
        {"name": "auto", "method": "auto"},
        {"name": "variance", **VARIANCE, "max_sd": 12, "components": 4},
        {"name": "area", **LAYERING, "cover": "loss", "subsidy": 0.5},
        {"name": "treaty", **LAYERING, "cover": "portfolio", "on": "variance"},
        ANALYSES[0] | {"on": "pca"},
        *ANALYSES[1:],
    ]
    return hedgerow.run(small_study(design=designs, backtest=ONE_FOLD))


@pytest.fixture(scope="module")
def page(result):
    return report_html(result)


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(page)
        self.sections = [keys["id"] for tag, keys in self.tags if tag == "section" and "id" in keys]
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.texts.append(data)


def read(page):
    """The page, which has let no Python value through as text or as a position."""
    assert not re.search(r"\b(nan|NaN|inf|None)\b", page)
    return Parsed(page)


def section(page, name):
    return re.search(rf'<section id="{name}">.*?</section>', page, re.DOTALL)[0]


def marks(chart, tag, colour):
    """The shapes of one colour, with their places in per cent of the plot."""
    found = ElementTree.fromstring(chart.drawing).findall(f"g[@fill='{colour}']/{tag}")
    return pd.DataFrame([{k: float(v.rstrip("%")) for k, v in m.attrib.items()} for m in found])


def test_the_page_has_every_section_in_order_and_needs_nothing_else(result, page):
    parsed = read(page)
    assert parsed.sections == ORDER
    links = [
        value for _, keys in parsed.tags for key, value in keys.items() if key in ("href", "src")
    ]
    assert set(links) == {f"#{keys['id']}" for tag, keys in parsed.tags if tag == "path"}
    assert not {"script", "link", "img"} & {tag for tag, _ in parsed.tags}
    for design in result.summary["designs"].values():
        assert all(text in parsed.text for text in [design["verdict"]["text"], *design["warnings"]])
    for answer in result.analyses.values():
        assert all(text in parsed.text for text in [answer["headline"], *answer["warnings"]])
    assert "simulated seasons" in parsed.text
    assert "less strict" not in parsed.text


def test_every_design_is_in_every_section_that_suits_it(result, page):
    def titles(name):
        found = re.findall(r"<figcaption>([^:<]*)", section(page, name))
        return list(dict.fromkeys(found))

    names = list(result.contracts)
    for name in ("years", "distribution", "basis-risk", "curve", "premium", "samples"):
        assert titles(name) == names
    assert titles("drivers") == names[:-2]
    assert titles("zones") == names[:-1]
    assert (titles("frontiers"), titles("layers")) == (["variance"], ["area", "treaty"])


def test_axes_carry_units(page):
    labels = re.findall(r'<p class="axis[^"]*">([^<]*)', page)
    assert {label for label in labels if not label.endswith(")")} == {"Year", "Test year"}


def test_the_same_result_gives_the_same_bytes(result, page):
    assert report_html(result) == page


def test_bars_are_the_yearly_mean_payouts(result):
    (panel,) = experience.by_year(View(result, "pca"))
    means = result.backtest.query("design == 'pca'").groupby("year")["payout"].mean()
    span = panel.chart.y.high - panel.chart.y.low
    heights = marks(panel.chart, "rect", BARS)["height"] / 100 * span
    assert heights.to_numpy() == pytest.approx(means[means > 0].to_numpy(), abs=span / 1e4)
    assert [row[0] for row in panel.table[1:]] == [str(year) for year in range(2015, 2025)]
    assert [float(row[2]) for row in panel.table[1:]] == pytest.approx(list(means[-10:]), abs=0.06)


def test_the_dots_of_basis_risk_agree_with_the_summary(result):
    for name, design in result.summary["designs"].items():
        (panel,) = experience.basis_risk(View(result, name))
        legend = dict(re.findall(r"(\w+) \((\d+)\)", " ".join(k.text for k in panel.chart.keys)))
        hits, misses, alarms = (int(legend[key]) for key in ("Hits", "Misses", "alarms"))
        assert hits / (hits + misses + alarms) == pytest.approx(
            design["out_of_sample"]["threat_score"]
        )


def test_the_curves_are_the_terms_that_were_asked_for(result):
    def curve(panel):
        points = re.search(r'points="([^"]*)"', panel.chart.drawing)[1]
        x, y = np.array([point.split(",") for point in points.split()], float).T / 100
        across, up = panel.chart.x, panel.chart.y
        return across.low + x * (across.high - across.low), (1 - y) * up.high

    dry, hot = formula.curves(View(result, "sheet"))
    assert dry.chart.x.label.startswith("Total rain_mm in July")
    assert np.interp([55, 80, 120], *curve(dry)) == pytest.approx([50, 0, 0], abs=0.5)
    assert np.interp([29.9, 30.1, 30.9, 31.1], *curve(hot)) == pytest.approx([0, 20, 20, 50])


def test_drivers_have_the_sides_that_were_asked_for(result):
    (panel,) = formula.drivers(View(result, "sheet"))
    sides = {row[0].split()[1]: row[1] for row in panel.table[1:]}
    assert sides == {"rain_mm": "low", "tmax_c": "high"}


@pytest.mark.parametrize("name", ["baseline", "lagged", "auto"])
def test_effects_on_some_zones_match_settling_all_with_a_reading_held(result, name, monkeypatch):
    monkeypatch.setattr(view, "_MOST_CELLS", 0)
    monkeypatch.setattr(view, "_FEWEST_ZONES", 1)
    seen, contract = View(result, name), result.contracts[name]
    assert len(seen.replay.zones) < len(seen.covered)
    expected = []
    for reading in contract.readings:
        weather = result.panel["weather"]
        held = weather.where(weather["reading"] != reading, weather.mean("year"))
        change = payouts(contract, result.panel) - payouts(contract, xr.Dataset({"weather": held}))
        expected.append(float(abs(change).sel(zone=seen.replay.zones).mean()))
    assert max(expected) > 0
    assert formula.effects(seen)[0] == pytest.approx(expected)
    assert "of the 4 covered zones" in next(formula.drivers(seen)).note


def test_return_periods_are_seasons_over_rank_and_stop_at_the_record(result):
    seasons = pd.DataFrame({"year": range(40), "payout": 10.0 * np.arange(1, 41), "loss": 1.0})
    seasons = seasons.assign(design="pca", zone="SIM-01", weight=1.0)
    planted = replace(result, scenarios=seasons, priced_seasons=seasons.drop(columns="loss"))
    (panel,) = price.return_periods(View(planted, "pca"))
    assert {row[0]: row[2] for row in panel.table[1:]} == {
        "5 years": "330.0",
        "10 years": "370.0",
        "20 years": "390.0",
        "50 years or more": "no record",
    }


def test_a_map_colours_each_zone_by_its_own_figure(result):
    cuts = {"SIM-01": -0.5, "SIM-02": 0.01, "SIM-03": 0.6}
    zones = result.zones.assign(cvar95_cut=result.zones["zone"].map(cuts))
    page = report_html(replace(result, zones=zones, contracts={"pca": result.contracts["pca"]}))
    benefit = section(page, "zones").split("pca: benefit")[1]
    legend = dict(re.findall(r'color:(#\w+)"></i>([^<]*)', benefit))
    drawn = re.findall(r'fill="(#\w+)"><title>([^<]*)', benefit)
    assert {title: legend[colour] for colour, title in drawn} == {
        "SIM-01: -50.0%": "below -20%",
        "SIM-02: 1.0%": "-5 to 5%",
        "SIM-03: 60.0%": "above 40%",
        "SIM-04: no figure": "no figure",
    }
    assert "worse in 1 of 3 zones" in benefit


def test_a_weak_result_looks_weak():
    study = small_study(design=DESIGNS[:1], backtest=ONE_FOLD)
    yields = study["yields"]["path"]
    yields["yield"] = np.random.default_rng(0).normal(6, 0.5, len(yields))
    result = hedgerow.run(study)
    chart = evidence.cuts([View(result, "baseline")])
    assert chart.x.high >= 1
    assert {key.colour for key in chart.keys} <= {MUTED, LOSS}
    assert "helps" not in section(report_html(result), "verdict")


def test_users_text_stays_text():
    names = {"SIM-01": "<b>x</b>", "SIM-02": '"><u>&amp;', "SIM-03": "</title><b>"}
    phase = DRY | {"name": "<b>phase", "strike": 80, "exit": 30}
    designs = [SHEET | {"phase": [phase, SHEET["phase"][1]]}, ANALYSES[0]]
    study = small_study(name="<script>x", design=designs, backtest=ONE_FOLD)
    for table in ("yields", "weather", "zones"):
        study[table]["path"]["zone"] = study[table]["path"]["zone"].replace(names)
    study["weather"]["provider"] = "<b>provider"
    study["prices"]["unit"] = '"><b>/t'
    parsed = read(report_html(hedgerow.run(study)))
    assert not {"b", "u", "script"} & {tag for tag, _ in parsed.tags}
    for text in (*names.values(), "<b>phase", "<script>x", "<b>provider", '"><b>'):
        assert text in parsed.text

    chart = Chart(Axis.over("", 1), Axis.over("", 1))
    chart.label(0, "<b>&")
    assert ElementTree.fromstring(chart.drawing)[-1].text == "<b>&"


def one_zone():
    study = small_study(design=DESIGNS[:1], backtest=ONE_FOLD)
    for table in ("yields", "weather"):
        study[table]["path"] = study[table]["path"].query("zone == 'SIM-01'")
    return study


def without_losses():
    return small_study(design=[SHEET], yields=None, prices=None, backtest=None)


def without_cover():
    return small_study(design=[DESIGNS[1]], pricing={"loading": 50}, backtest=ONE_FOLD)


def only_analyses():
    return small_study(design=ANALYSES)


def years_left_out():
    rules = {"validation": "leave-years-out", "refit_every": 16}
    return small_study(design=DESIGNS[:1], backtest=rules, scenarios={"half_life": 5})


def only_gains():
    study = small_study(design=DESIGNS[:1], yields=None, prices=None, zones=None, backtest=ONE_FOLD)
    yields = small_study()["yields"]["path"]
    return study | {"losses": {"path": yields.assign(loss=-yields.pop("yield"))}}


@pytest.mark.parametrize(
    ("study", "said", "absent"),
    [
        (one_zone, "in 1 zone.", {"zones"}),
        (
            without_losses,
            "nothing here shows",
            {"comparison", "years", "distribution", "basis-risk", "samples"},
        ),
        (
            without_cover,
            "No cover was offered",
            {"terms", "burn", "curve", "drivers", "zones", "premium", "laws", "return-periods"},
        ),
        (only_analyses, "catastrophe bond", set(ORDER[:-1])),
        (years_left_out, "This test is less strict", set()),
        (only_gains, "no shapes", set()),
    ],
)
def test_a_page_shows_what_there_is(study, said, absent):
    parsed = read(report_html(hedgerow.run(study())))
    assert said in parsed.text
    assert set(ORDER) - set(parsed.sections) == absent | {
        "differences",
        "mars",
        "frontiers",
        "layers",
    }


def atlas_of(geometries):
    zones = [str(z) for z in range(len(geometries))]
    return Atlas.of(xr.Dataset({"shape": ("zone", np.array(geometries, object))}, {"zone": zones}))


def test_a_thousand_ragged_zones_and_their_dots_stay_light():
    rng, turn = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 500, endpoint=False)
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    ragged = [
        shapely.Polygon(divmod(z, 32) + ring * rng.uniform(0.3, 0.5, (500, 1))) for z in range(1000)
    ]
    atlas = atlas_of(ragged)
    assert len(atlas.outlines) == 1000
    assert len(atlas.definitions) < 400_000
    x, y = rng.uniform(size=(2, 200_000))
    chart = Chart(Axis.over("", x), Axis.over("", y))
    chart.dots(x, y, PAYOUT)
    assert len(chart.drawing) < 400_000


def test_maps_cross_the_date_line_with_north_up_and_draw_points():
    east, west = shapely.box(179, 0, 180, 1), shapely.box(-180, 1, -179, 2)
    atlas = atlas_of([east, west, shapely.Point(179.5, 1.5), None])
    assert list(atlas.outlines) == ["0", "1", "2"]
    assert atlas.width == pytest.approx(atlas.height, abs=2)

    def middle(path):
        return np.array(re.findall(r"-?\d+", path), int).reshape(-1, 2).cumsum(0).mean(0)

    first, second, point = map(middle, atlas.outlines.values())
    assert second - first == pytest.approx([500, -500], abs=2)
    assert point - first == pytest.approx([0, -500], abs=2)


@pytest.mark.parametrize("values", [[0], [5, 5], [-3e-9, 1e-9], [0.1, 0.7], [-2e10, 7e9], [-4, -1]])
@pytest.mark.parametrize("zero", [True, False])
def test_an_axis_holds_its_values_and_its_ticks_differ(values, zero):
    axis = Axis.over("", values, [np.nan], zero=zero)
    assert (abs(axis(values) - 50) <= 50 + 1e-6).all()
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 8


@pytest.mark.parametrize("width", [360, 1200])
def test_in_a_browser_nothing_overflows_or_collides(page, width, tmp_path):
    assert_reads_well(page, width, tmp_path)


def test_in_a_browser_saved_plots_keep_their_text_apart(result, tmp_path):
    plots = [getattr(result.plot, name)().svg for name in sorted(PLOTS.keys() - {"climates"})]
    assert_reads_well("".join(plots), 1200, tmp_path)


@pytest.mark.realdata
def test_real_districts_and_large_amounts_fit_a_telephone(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    study = read_toml(ROOT / "examples" / "india-gujarat.toml")
    study |= {"design": study["design"][:1], "backtest": {"refit_every": 0}}
    assert_reads_well(report_html(hedgerow.run(study)), 360, tmp_path)
