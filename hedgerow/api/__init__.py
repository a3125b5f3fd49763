"""What the command line does, for Python. Exported by the package itself."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

File = str | PathLike[str]
Keys = File | Mapping[str, Any]
"""A TOML file, or its keys as a dict, in which a DataFrame can stand for any path."""
