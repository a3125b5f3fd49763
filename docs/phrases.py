"""Bring the leaflets' catalogues up to date with the phrases in the code: python docs/phrases.py

A new phrase is added with an empty translation, and one that is no longer said is dropped.
"""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po

from hedgerow.data.phrases.catalogue import ENGLISH, SHIPPED
from hedgerow.data.phrases.starter import HOW_TO_TRANSLATE, po_text

PACKAGE = Path(__file__).parents[1] / "hedgerow"
FOLDER = PACKAGE / "data" / "phrases" / "catalogues"
CALLS = {"say": (1,), "phrase": (1,), "count": (1, 2)}
UNCHECKED = "\n# Model-translated. A speaker must check these before a leaflet is handed out."


def phrases() -> list[str | tuple[str, str]]:
    files = sorted((PACKAGE / "presentation" / "farmer").glob("*.py"))
    found = [each[1] for file in files for each in extract_from_file("python", file, CALLS)]
    return list(dict.fromkeys(found))


def catalogue_text(language: str) -> str:
    with (FOLDER / f"{language}.po").open(encoding="utf-8") as file:
        old = read_po(file)
    comment = HOW_TO_TRANSLATE + UNCHECKED * (language != ENGLISH)
    new = Catalog(language, header_comment=comment)
    new.mime_headers = [("Plural-Forms", old.plural_forms)]  # Babel's own vary by its version.
    for phrase in phrases():
        known = old.get(phrase)
        empty = "" if isinstance(phrase, str) else ("",) * new.num_plurals
        new.add(phrase, phrase if language == ENGLISH else known.string if known else empty)
    return po_text(new)


if __name__ == "__main__":
    for language in SHIPPED:
        text = catalogue_text(language)
        (FOLDER / f"{language}.po").write_text(text, encoding="utf-8", newline="\n")
