"""Read and check a gettext catalogue of a leaflet's phrases."""

import re
from collections.abc import Callable
from functools import cache
from gettext import c2py
from importlib.resources import files
from io import StringIO
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.catalog import Catalog
from babel.messages.pofile import PoFileError, read_po

from hedgerow import limits
from hedgerow.data.tables.text import read_text
from hedgerow.errors import InputError, listing

Phrases = dict[str, list[str]]
"""By English phrase, its translation: one form, or one for each plural."""
ENGLISH = "en"
SHIPPED = (ENGLISH, "es", "fr", "hi", "pt", "sw")
PLURAL_RULE = ""
"""The key of the rule that chooses a plural form, as gettext keeps it under the empty phrase."""
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_CODE = re.compile(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8}){0,3}")


def base_of(language: str) -> str:
    """Such as "pt", of "pt-BR"."""
    return re.split("[-_]", language)[0].lower()


def locale_of(language: str) -> Locale | None:
    """None where Babel does not know the language. An unknown region is passed over."""
    if not _CODE.fullmatch(language):
        return None
    for code in (language.replace("-", "_"), base_of(language)):
        try:
            return Locale.parse(code)
        except (UnknownLocaleError, ValueError):
            continue
    return None


def require_code(language: str) -> None:
    if _CODE.fullmatch(language):
        return
    names = {
        name.casefold(): code
        for code in SHIPPED
        for name in (Locale(code).english_name or "", Locale(code).display_name or "")
    }
    remedy = f"Give a code such as {', '.join(SHIPPED)} or pt-BR."
    if language.casefold() in names:
        remedy = f"Write {names[language.casefold()]!r}."
    elif language.endswith(".po"):
        remedy = "Give the language's code here, and the file as phrases."
    raise InputError(f"language is {language!r:.60}, which is not a language's code. {remedy}")


def require_shipped(language: str) -> None:
    require_code(language)
    if base_of(language) not in SHIPPED:
        raise InputError(
            f"language is {language!r}, and there are leaflets only in {', '.join(SHIPPED)}. "
            f"Choose one, or translate the file that `hedgerow phrases {language}` writes, and "
            f'add phrases = "{language}.po".'
        )


def shipped_text(language: str) -> str:
    path = files(__package__) / "catalogues" / f"{base_of(language)}.po"
    return path.read_text(encoding="utf-8")


@cache
def shipped_catalogue(language: str) -> Catalog:
    """That for English lists every phrase that a leaflet can need."""
    return read_po(StringIO(shipped_text(language)), abort_invalid=True)


@cache
def shipped_phrases(language: str) -> Phrases:
    return _phrases(shipped_catalogue(base_of(language)))


def read_phrases(path: Path) -> Phrases:
    """A user's file. It must be whole, so that no leaflet changes language half way."""
    text = read_text(path, limits.PHRASE_BYTES)[0]
    try:
        # The text is decoded already, whatever its header says.
        catalogue = read_po(
            StringIO(re.sub(r"charset=[\w-]+", "charset=utf-8", text)), abort_invalid=True
        )
    except (PoFileError, ValueError, IndexError, LookupError) as error:
        line = f", line {error.lineno + 1}" if isinstance(error, PoFileError) else ""
        raise InputError(
            f"{path}{line}: this cannot be read as a gettext .po file. Correct it, or start "
            "again from the file that `hedgerow phrases` writes."
        ) from None
    return whole(_phrases(catalogue), path)


def whole(phrases: Phrases, place: object) -> Phrases:
    """Those that a leaflet needs, once each is found to be there and to be usable."""
    needed = shipped_phrases(ENGLISH)
    if missing := [repr(key) for key in needed if key not in phrases and key != PLURAL_RULE]:
        raise InputError(
            f"{place}: {len(missing)} of the {len(needed) - 1} phrases are missing, empty or "
            f"marked fuzzy: {listing(missing, 3)}. Translate them. `hedgerow phrases` lists all."
        )
    phrases = {key: phrases.get(key, needed[key]) for key in needed}
    require_usable(phrases, place)
    return phrases


def require_usable(phrases: Phrases, place: object) -> None:
    """Each phrase has its forms, and each form has its placeholders and no others."""
    english, count = shipped_phrases(ENGLISH), _form_count(phrases, place)
    for key in [key for key in english if key in phrases and key != PLURAL_RULE]:
        forms, is_plural = phrases[key], len(english[key]) > 1
        if len(forms) < (wanted_forms := count if is_plural else 1):
            raise InputError(
                f"{place}: {key!r} needs {wanted_forms} forms, and has {len(forms)}. Add the rest."
            )
        names = set(PLACEHOLDER.findall(english[key][-1]))
        for form in forms:
            limits.PHRASE_LENGTH.check(len(form), f"{place}, the translation of {key!r}")
            found = set(PLACEHOLDER.findall(form))
            spared = {"count"} if is_plural else set()  # "One day" may be written in words.
            if found - names or names - found - spared or {*"{}"} & {*PLACEHOLDER.sub("", form)}:
                wanted = ", ".join(f"{{{name}}}" for name in sorted(names))
                remedy = f"Write {wanted}, untranslated, and no" if names else "Use no"
                raise InputError(
                    f"{place}: the translation of {key!r} is {form!r:.200}, and its placeholders "
                    f"are wrong. {remedy} {'other ' * bool(names)}curly brackets."
                )


def plural_rule(phrases: Phrases) -> Callable[[int], int]:
    """From a count to the number of its form."""
    return c2py((phrases.get(PLURAL_RULE) or ["n != 1"])[0])


def _form_count(phrases: Phrases, place: object) -> int:
    try:
        forms = list(map(plural_rule(phrases), range(1_000)))
    except (ValueError, ArithmeticError, SyntaxError, RecursionError):
        raise InputError(
            f"{place}: the rule in Plural-Forms is {phrases[PLURAL_RULE][0]!r:.80}, which cannot "
            'be used. Write it like "nplurals=2; plural=(n != 1);".'
        ) from None
    return max(forms) + 1


def _phrases(catalogue: Catalog) -> Phrases:
    phrases = {PLURAL_RULE: [catalogue.plural_expr]}
    for message in catalogue:
        key = message.id if isinstance(message.id, str) else message.id[0]
        forms = [message.string] if isinstance(message.string, str) else list(message.string or ())
        if key and forms and all(form.strip() for form in forms) and not message.fuzzy:
            phrases[key] = forms
    return phrases
