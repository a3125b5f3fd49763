"""A study's `[product]` table, whose language must have a catalogue."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationInfo

from hedgerow.data.study.sources import located


def product_table(given: Any, info: ValidationInfo) -> Any:
    """With the content of the file that `phrases` names in place of its path.

    So the cache sees a changed file, and a stored contract needs no file for its leaflets.
    """
    if not isinstance(given, Mapping) or not given.keys() & {"language", "phrases"}:
        return given
    from hedgerow.data.phrases import catalogue  # Slow to load.

    language = given.get("language", catalogue.ENGLISH)
    if not isinstance(language, str):
        return given
    if "phrases" not in given:
        catalogue.require_shipped(language)
        return given
    catalogue.require_code(language)
    if "language" not in given:
        raise ValueError('phrases needs its language, for numbers and dates. Add language = "...".')
    return {**given, "phrases": catalogue.read_phrases(located(given["phrases"], info))}
