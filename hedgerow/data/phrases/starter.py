"""The catalogue that `hedgerow phrases` writes, for a user to correct or to translate."""

from io import BytesIO
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from hedgerow.data.phrases.catalogue import (
    ENGLISH,
    SHIPPED,
    base_of,
    require_code,
    shipped_catalogue,
    shipped_text,
)
from hedgerow.data.storage.outputs import write_files
from hedgerow.errors import InputError

HOW_TO_TRANSLATE = """\
# The phrases of Hedgerow's leaflets. Write each translation after msgstr.
# Keep each {name} as it is. Hedgerow puts a number, a date or a name in its place."""


def write_phrases(language: str, path: Path) -> None:
    """Our own catalogue where there is one, and else one with every translation left empty."""
    require_code(language)
    if path.exists():
        raise InputError(f"{path} exists already. Move it, or name another file with --out.")
    if base_of(language) in SHIPPED:
        text = shipped_text(language)
    else:
        empty = Catalog(language.replace("-", "_"), header_comment=HOW_TO_TRANSLATE)
        for message in shipped_catalogue(ENGLISH):
            if message.id:
                forms = ("",) * empty.num_plurals if message.pluralizable else ""
                empty.add(message.id, forms, auto_comments=message.auto_comments)
        text = po_text(empty)
    write_files(path.parent, {path.name: text})


def po_text(catalogue: Catalog) -> str:
    """With a header that has no dates, so that the same phrases give the same file."""
    body = BytesIO()
    write_po(body, catalogue, width=0, no_location=True, omit_header=True)
    header = [
        f"Language: {catalogue.locale_identifier}",
        f"Plural-Forms: {catalogue.plural_forms}",
        "MIME-Version: 1.0",
        "Content-Type: text/plain; charset=utf-8",
        "Content-Transfer-Encoding: 8bit",
    ]
    lines = [catalogue.header_comment, 'msgid ""', 'msgstr ""', *(f'"{x}\\n"' for x in header)]
    return "\n".join([*lines, "", body.getvalue().decode().rstrip(), ""])
