"""Read a file as text, however it was encoded."""

import codecs
import glob
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from hedgerow import limits
from hedgerow.data.tables.documents import check_document, check_dotted_keys, parsing
from hedgerow.data.tables.packing import DAMAGE, open_member, open_zip, unpacking
from hedgerow.errors import InputError, suggestion
from hedgerow.limits import Limit

_PIECE = 1 << 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# By a pattern in the parser's message and the line, in order.
_TOML_SLIPS = {
    r"\n\[design\]": "Start each design with [[design]].",
    r"twice|overwrite": "Give it once, and under its own [table].",
    r"\n.*\\": "Write paths with / instead of \\.",
    r"\n.*= *[\d.]+ *%": "Write a share as a fraction: 0.2 for 20%.",
    r"\n.*= *\d+,\d": "Write numbers with a decimal point, and no separators.",
    r"\n[^=]*,[^=]*$": "If this is a table of data, name it in a study file; see `hedgerow init`.",
    "": 'Write key = value, with text in straight quotes: path = "yields.csv".',
}


def exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def require_file(path: Path) -> None:
    """Raise an `InputError`, offering a similar name, unless `path` exists."""
    if not exists(path):
        others = sorted(file.name for file in path.parent.glob("*" + glob.escape(path.suffix)))
        hint = suggestion(path.name, others) if others else "Check the path."
        raise InputError(f"{path}: there is no such file. {hint}")


@contextmanager
def opened(path: Path, member: str | None = None) -> Iterator[BinaryIO]:
    """The file's content as a stream, unpacked; or that of one `member` of a zip file."""
    require_file(path)
    try:
        with path.open("rb") as file:
            size, limit = path.stat().st_size, limits.UNPACKED_BYTES
            limits.TABLE_BYTES.check(size, path)
            if member is None:
                stream = unpacking(file, size, limit, path)
            else:
                stream = open_member(open_zip(file, path), member, limit, path)
            with stream:
                yield stream
    except DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read ({cause}). Check the path.") from None


def read_start(path: Path, count: int, member: str | None = None) -> bytes:
    """The first bytes of the file's unpacked content."""
    with opened(path, member) as stream:
        return stream.read(count)


def read_bytes(path: Path, member: str | None = None, limit: Limit = limits.WHOLE_BYTES) -> bytes:
    """The file's unpacked content."""
    pieces, size = [], 0
    with opened(path, member) as stream:
        if member is None:
            limit.check(path.stat().st_size, path)
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            if (size := size + len(piece)) > limit.most:
                raise limit.error(path)
    return b"".join(pieces)


def read_text(path: Path, limit: Limit = limits.WHOLE_BYTES) -> tuple[str, str]:
    """The text and its encoding: by byte-order mark, else UTF-8, else Windows-1252."""
    return decode(read_bytes(path, limit=limit), str(path))


def check_lines(text: str, place: str) -> None:
    limits.LINES.check(text.count("\n"), place)
    start, longest = 0, limits.LINE_LENGTH.most
    while len(text) - start > longest:
        if (end := text.rfind("\n", start, start + longest + 1)) < 0:
            line = text.count("\n", 0, start) + 1
            raise limits.LINE_LENGTH.error(f"{place}, line {line}")
        start = end + 1


def decode(content: bytes, place: str, legacy: str | None = None) -> tuple[str, str]:
    """The text and its encoding. `legacy` is tried in place of Windows-1252."""
    encodings = [name for mark, name in _MARKS.items() if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", legacy or "cp1252"]:
        try:
            text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and legacy is None and _is_mostly_utf8(content):
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{place}, line {line}: a character is not UTF-8, as others in the file are. "
                    "Type it again, or set encoding."
                ) from None
            continue
        except (LookupError, ValueError):
            raise InputError(
                f'{place}: {encoding!r} is no encoding. Write it like "cp1251".'
            ) from None
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError(
        f"{place}: this is not text in UTF-8, UTF-16 or {legacy or 'Windows-1252'}. "
        "Save it as UTF-8"
        + (', or set encoding, as in encoding = "cp932".' if b"\0" not in content else ".")
    )


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.TOML_BYTES)[0]
    check_dotted_keys(text, path)
    try:
        with parsing(path):
            keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:1000] if number else ""
        advice = next(
            say for sign, say in _TOML_SLIPS.items() if re.search(sign, f"{error}\n{line}")
        )
        seen = f" The line is {line[:60]!r}." if line else ""
        raise InputError(f"{path}: this is not valid TOML: {error}.{seen} {advice}") from None
    check_document(keys, path)
    return keys
