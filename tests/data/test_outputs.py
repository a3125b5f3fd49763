import errno
from pathlib import Path

import pandas as pd
import pytest

from hedgerow import HedgerowError
from hedgerow.data.outputs import csv_text, write_files


def test_text_is_never_a_formula():
    frame = pd.DataFrame({"zone": ["=1+1", "@a", "b"], "loss": [-1.5, 0.1 + 0.2, 2]})
    assert csv_text(frame) == "zone,loss\n'=1+1,-1.5\n'@a,0.30000000000000004\nb,2.0\n"


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    write = Path.write_bytes

    def fill_up(path, content):
        write(path, content[:1])
        if content == b"second":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(HedgerowError, match="No space left"):
        write_files(tmp_path, {"a": "first", "b": "second"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}
