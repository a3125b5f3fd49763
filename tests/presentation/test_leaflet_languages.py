"""The catalogues, a user's own file, and each language's numbers and dates."""

import logging
import re
import runpy
from decimal import Decimal
from typing import get_args

import pytest
from babel.numbers import format_currency, format_decimal

import hedgerow
from hedgerow.cli import main
from hedgerow.data.phrases.catalogue import SHIPPED, read_phrases, shipped_phrases, shipped_text
from hedgerow.data.study.study_file import Study
from hedgerow.models.contracts.contract import Product
from hedgerow.models.contracts.limits import CLAUSES
from hedgerow.models.weather import statistics
from hedgerow.models.weather.agronomy.variables import Derived, Role
from hedgerow.presentation.farmer import measures, terms
from hedgerow.presentation.farmer.language import Language
from tests.pipelines.insurer_support import rain_cover
from tests.presentation.leaflets import leaflet, text_of
from tests.support import ROOT, small_study
from tests.test_released import FORMAT_2, RELEASED

ENGLISH_WORDS = re.compile(r"\b(the|is|are|of|you|your|and|with|from|for each|days?|than)\b", re.I)
PHASE = {"variable": "rain_mm", "start": "07-01", "end": "07-31", "strike": 90, "exit": 60}
SHEET = {"name": "sheet", "method": "phases", "phase": [PHASE | {"max_payout": 1234}]}


def in_rupees(*layer):
    return rain_cover(layer, zones="A", unit="INR/ha", settlement={"currency": "INR"})


def with_product(**product):
    return small_study(design=SHEET, zones=None, backtest={"refit_every": 0}, product=product)


@pytest.mark.parametrize("language", SHIPPED)
def test_each_catalogue_has_every_phrase_of_the_code(language):
    script = runpy.run_path(str(ROOT / "docs" / "phrases.py"))
    assert script["catalogue_text"](language) == shipped_text(language), "Run docs/phrases.py"
    read_phrases(script["FOLDER"] / f"{language}.po")


@pytest.mark.parametrize("language", SHIPPED[1:])
def test_no_translation_is_english(language):
    forms = [
        (key, re.sub(r"\{\w+\}", "", form))
        for key, own in shipped_phrases(language).items()
        for form in own
        if key
    ]
    assert [form for _, form in forms if ENGLISH_WORDS.search(form)] == []
    same = {key for key, own in shipped_phrases(language).items() if own == [key]}
    assert same <= {"{number} mm", "{number} cm", "{number} km/h"}
    if language == "hi":
        assert [form for _, form in forms if re.search("[A-Za-z]", form)] == []


def test_every_statistic_clause_and_variable_has_its_phrase():
    kinds = get_args(get_args(Derived)[0])
    derived = {x for kind in kinds for x in get_args(kind.model_fields["kind"].annotation)}
    assert measures.DERIVED.keys() == derived - {"converted"}
    assert measures.STATISTICS.keys() == statistics.STATISTICS.keys()
    assert measures.ROLES.keys() == set(get_args(Role))
    assert terms.LIMITS.keys() == CLAUSES.keys()


@pytest.mark.parametrize(
    "code", ["hi", "en-IN", "fr", "fr-SN", "es", "es-MX", "pt-BR", "pt_MZ", "sw-KE"]
)
def test_numbers_and_money_are_written_as_babel_writes_them(code):
    words, locale = Language(Product(language=code)), code.replace("-", "_")
    for value in ["0.5", "-12.25", "999", "12345.5", "-123456", "1234567890.75"]:
        assert words.number(float(value)) == format_decimal(Decimal(value), locale=locale)
    for currency in ("INR", "BRL", "EUR", "KES"):
        ours = words.fixed(1234567.5, 2).join(words.around_money(currency))
        assert ours.replace("\xa0", "") == format_currency(
            1234567.5, currency, locale=locale
        ).replace("\xa0", "")


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("en", ["₹150,000", "1 July 2021 to 31 July 2021"]),
        ("en-IN", ["₹1,50,000"]),
        ("hi", ["₹1,50,000", "1 जुलाई 2021 से"]),
        ("fr", ["150 000 ₹", "au 31 juillet 2021"]),
        ("es", ["150.000 INR", "al 31 de julio de 2021"]),
        ("pt-BR", ["₹ 150.000", "a 31 de julho de 2021"]),
        ("sw", ["₹ 150,000", "hadi 31 Julai 2021"]),
    ],
)
def test_a_leaflet_has_its_languages_money_and_dates(code, said):
    html = leaflet(in_rupees(80, 5000, 150_000), language=code)
    assert f'<html lang="{code}"' in html
    assert [each for each in said if each not in text_of(html)] == []


def test_a_herders_leaflet_names_the_product_and_no_crop():
    product = {"name": "Herd <b>cover", "crop": "camels", "insurer": "A & B", "contact": "0800 1"}
    contract = rain_cover((80, 5, 400), unit="payout units", settlement={"currency": "KES"})
    page = text_of(leaflet(contract, unit="camel", **product))
    assert all(text in page for text in [*product.values(), "per camel", "KES 400"])
    assert not re.search("crop|hectare|acre|farm|yield|harvest|pest", page)


def test_terms_chosen_on_the_test_years_are_said_to_be_flattered():
    contract, said = rain_cover((80, 5, 400)), "chosen with the test years in view"
    assert said not in leaflet(contract, benefit="helps")
    assert said in leaflet(contract.model_copy(update={"saw_test_years": True}), benefit="helps")


def test_released_contracts_have_leaflets_in_hindi():
    files = [*RELEASED.glob("*/*.json.gz"), *FORMAT_2.glob("contracts/*")]
    contracts = [hedgerow.load_contract(file) for file in files if "schema" not in file.name]
    for contract in [each for each in contracts if each.underlying is None]:
        html = leaflet(contract, language="hi")
        assert ("<svg" in html) == bool(contract.covered_zones), contract.design
        assert not ENGLISH_WORDS.search(text_of(re.sub("<(h3|footer)>.*", "", html))), (
            contract.design
        )


def test_our_translations_come_with_a_warning_and_a_wrong_unit_too(tmp_path, caplog):
    keys = with_product(language="sw", unit="acre")
    keys["yields"]["unit"], keys["prices"]["unit"] = "t/ha", "USD/t"
    for _ in range(2):  # The second is from the cache.
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            hedgerow.run(keys, tmp_path, store=False)
        assert caplog.text.count("model-translated") == 1
        assert "unit is 'acre', but the amounts are per ha" in caplog.text


def test_a_users_file_is_followed_through_the_cache_and_the_registry(tmp_path, caplog):
    file = tmp_path / "mine.po"
    assert main(["phrases", "fr", "--out", str(file)]) == 0
    assert main(["phrases", "fr", "--out", str(file)]) == 2
    ours = file.read_text("utf-8")
    keys = with_product(language="fr-SN", phrases="mine.po")
    assert Study.parse(keys, "the test", {"folder": tmp_path}).product.phrases
    keys["product"]["phrases"] = file
    for words in ("Vous versez", "<script>Tu paies"):
        file.write_text(ours.replace('"Vous payez"', f'"{words}"'), "utf-8")
        contract = hedgerow.run(keys, tmp_path / "out").contracts["sheet"]
        html = (tmp_path / "out/farmers/sheet.html").read_text("utf-8")
        assert words in text_of(html) and "<script" not in html
    assert "model-translated" not in caplog.text
    assert "mine.po" not in (tmp_path / "out/contracts/sheet.json").read_text("utf-8")
    file.unlink()
    hedgerow.contracts.export(contract.id, tmp_path / "export")
    assert words in text_of(next(tmp_path.glob("export/*.farmers.html")).read_text("utf-8"))


@pytest.mark.parametrize(("code", "shown"), [("ar", 'dir="rtl"'), ("gax-KE", "01/07/2021")])
def test_a_new_language_starts_from_an_empty_file(code, shown, tmp_path):
    file = tmp_path / "new.po"
    assert main(["phrases", code, "--out", str(file)]) == 0
    with pytest.raises(hedgerow.InputError, match=r"(\d+) of the \1 phrases are missing"):
        read_phrases(file)

    def translated(entry):
        names = " ".join(re.findall(r"\{\w+\}", entry.partition("msgstr")[0]))
        return re.sub(r'(msgstr(\[\d\])?) ""', rf'\1 "ب {names}"', entry)

    header, *entries = file.read_text("utf-8").split("\n\n")
    file.write_text("\n\n".join([header, *map(translated, entries)]), "utf-16")
    html = leaflet(in_rupees(80, 5, 400), language=code, phrases=read_phrases(file))
    assert shown in html and not ENGLISH_WORDS.search(text_of(html))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('msgstr "Vous payez"', 'msgstr ""', "1 of the .* phrases are missing.*'You pay'"),
        ('msgid "You pay"', '#, fuzzy\nmsgid "You pay"', "marked fuzzy: 'You pay'"),
        ("au plus {amount}", "au plus {montant}", "'You get at most {amount}.' is.*Write {amount}"),
        ("au plus {amount}", "au plus", "placeholders are wrong"),
        ("au plus {amount}", "au plus {amount} {amount.real}", "placeholders are wrong"),
        ('"Vous payez"', '"Vous {payez"', "Use no curly brackets"),
        ('"Vous payez"', f'"{"x" * 1001}"', "the limit is 1,000"),
        ("plural=(n > 1)", "plural=(n > )", "Plural-Forms"),
        ("plural=(n > 1)", "plural=(n % 3)", "needs 3 forms"),
        ('msgid "You pay"', 'Vous payez\nmsgid "You pay"', r"line \d+: this cannot be read"),
    ],
    ids=range(10),
)
def test_a_faulty_file_is_refused_with_the_study(old, new, message, tmp_path):
    (tmp_path / "fr.po").write_text(shipped_text("fr").replace(old, new), "utf-8")
    with pytest.raises(hedgerow.InputError, match=f"fr.po.*{message}"):
        Study.parse(with_product(language="fr", phrases=tmp_path / "fr.po"), "the test")


@pytest.mark.parametrize(
    ("product", "message"),
    [
        ({"language": "am"}, "only in en, es, fr, hi, pt, sw.*hedgerow phrases am"),
        ({"language": "Hindi"}, "Write 'hi'"),
        ({"language": "hi.po"}, "the file as phrases"),
        ({"language": "hi", "phrases": "absent.po"}, "there is no such file"),
        ({"phrases": "hi.po"}, "needs its language"),
        ({"contact": "x" * 201}, "product.contact.*the limit is 200"),
    ],
)
def test_a_faulty_product_is_refused_with_the_study(product, message):
    with pytest.raises(hedgerow.InputError, match=message):
        Study.parse(with_product(**product), "the test")
