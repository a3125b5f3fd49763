"""Write results so that a failure never damages the earlier ones."""

import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hedgerow.errors import HedgerowError, InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[=+\-@\t\r]")


def csv_text(frame: "pd.DataFrame") -> str:
    """CSV with every digit, in which no text is a formula to a spreadsheet."""
    safe = frame.copy()
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        risky = [v for v in frame[column].unique() if isinstance(v, str) and _FORMULA.match(v)]
        if risky:
            safe[column] = frame[column].replace({text: "'" + text for text in risky})
    return safe.to_csv(index=False, lineterminator="\n")


def json_text(content: Any, indent: int | None = 1) -> str:
    return json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"


def require_folder(folder: Path) -> None:
    """Raise an `InputError` where `folder` could not be made or written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder. Choose another folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} is not writable. Choose another folder.")


def write_files(folder: Path, files: Mapping[str, str | bytes], durable: bool = True) -> None:
    """Write every file beside its place, and only then move them all into place, in order.

    A draft's name is fixed, so one that a killed writer left is used up by the next. `durable`
    flushes the drafts to disk first, against a power cut.
    """
    for name in files:
        require_folder((folder / name).parent)
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, not a file. Choose another name.")
    drafts = {
        folder / name: (folder / name).with_name(f".{Path(name).name}.draft") for name in files
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            try:
                for draft, content in zip(drafts.values(), files.values(), strict=True):
                    _write(
                        draft, content.encode() if isinstance(content, str) else content, durable
                    )
                for path, draft in drafts.items():
                    draft.replace(path)
            except BaseException:
                for draft in drafts.values():
                    draft.unlink(missing_ok=True)
                raise
    except OSError as error:
        raise HedgerowError(f"{folder}: the output cannot be written: {error.strerror}.") from None


def _write(path: Path, content: bytes, durable: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_bytes(content)
    if durable:
        with path.open("r+b") as file:
            os.fsync(file.fileno())


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Make other writers to the folder wait, where the system can lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
