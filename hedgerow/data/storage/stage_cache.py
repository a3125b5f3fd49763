"""Results of stages, kept by a fingerprint of the stage, the code and everything it was given.

Entries are pickles that only the code which wrote them ever opens, since the code is in the key.
Any may be deleted at any time.
"""

import contextlib
import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from xxhash import xxh3_128_digest

from hedgerow.data.storage.fingerprints import (
    UnknownTypeError,
    code_version,
    fingerprint,
    installed,
)
from hedgerow.data.storage.home import home
from hedgerow.data.storage.outputs import write_files
from hedgerow.errors import HedgerowError

T = TypeVar("T")
MOST_BYTES = 5 * 10**9
_CHECKSUM_BYTES = 16


@dataclass(frozen=True)
class StageCache:
    reuse: bool = True
    """Without it everything is worked out afresh, and still kept."""

    @property
    def folder(self) -> Path:
        return home() / "stages"

    def key(self, stage: str, *content: Any) -> str | None:
        """None where the content has no fingerprint. Nothing is kept or found under None."""
        try:
            return f"{stage}-{fingerprint(code_version(), installed(), content)}"
        except UnknownTypeError:
            return None

    def get(self, key: str | None) -> Any | None:
        """The entry, or None where it is absent or damaged."""
        if key is None or not self.reuse:
            return None
        try:
            stored = (self.folder / key).read_bytes()
            os.utime(self.folder / key)
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return pickle.loads(content) if xxh3_128_digest(content) == checksum else None

    def put(self, key: str | None, value: Any) -> None:
        if key is None:
            return
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        # A run that cannot keep its work can still finish.
        with contextlib.suppress(HedgerowError, OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_files(self.folder, {key: xxh3_128_digest(content) + content}, durable=False)

    def reusing(self, key: str | None, work: Callable[[], T]) -> T:
        value: T | None = self.get(key)
        if value is None:
            value = work()
            self.put(key, value)
        return value

    def trim(self) -> None:
        """Delete the entries longest unused, until the rest fit in `MOST_BYTES`."""
        with contextlib.suppress(OSError):
            entries = [(file.stat(), file) for file in self.folder.iterdir()]
            total = 0
            for status, file in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                total += status.st_size
                if total > MOST_BYTES:
                    file.unlink(missing_ok=True)
