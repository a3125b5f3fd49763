"""Save terms as a study of their own, beside the user's, so that its paths still hold."""

from itertools import count
from pathlib import Path

import tomli_w

from hedgerow.errors import InputError
from hedgerow.pipelines.explore.terms import Table
from hedgerow.pipelines.explore.trials import LoadedStudy

_LONGEST_STEM = 45


def save_terms(loaded: LoadedStudy, keys: Table) -> Path:
    """Write the first `STUDY-tuned-N.toml` that does not exist, and return its path."""
    original = Path(loaded.source.place)
    for number in count(1):
        path = original.with_name(f"{original.stem}-tuned-{number}.toml")
        text = study_text(loaded, keys, number)
        try:
            _create(path, text.encode())
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Nothing was saved. Make its folder "
                "writable, and save again."
            ) from None
        break
    return path


def study_text(loaded: LoadedStudy, keys: Table, number: int) -> str:
    """The user's study with this one design, under a name that no stored contract of theirs has.

    It has no schedule, which would retrain it in the original's place.
    """
    taken = {entry.name.casefold() for entry in loaded.study.design}
    names = (f"{keys['name'][:_LONGEST_STEM]}-tuned-{k}" for k in count(number))
    design = keys | {"name": next(name for name in names if name.casefold() not in taken)}
    if why_marked := loaded.why_marked(keys):
        design["saw_test_years"] = True
    study = {key: value for key, value in loaded.source.keys.items() if key != "schedule"}
    if loaded.source.regions and loaded.source.regions.names:
        study["regions"] = {"names": [loaded.region]}
    return f"# {_provenance(loaded, why_marked)}\n" + tomli_w.dumps(study | {"design": [design]})


def _provenance(loaded: LoadedStudy, why_marked: str) -> str:
    if why_marked:
        return f"Tuned by hand, and marked with saw_test_years because {why_marked}."
    if not loaded.test_years:
        return "Tuned by hand on every season, so its burn cost may flatter it."
    return f"Tuned by hand with the seasons from {loaded.test_years.start} on hidden."


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise
