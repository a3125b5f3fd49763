"""Declare a command."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any


def add_command(
    commands: Any, name: str, command: Callable[[Namespace], int | None]
) -> ArgumentParser:
    """The function's docstring is the command's help, and what it returns is the exit status."""
    parser: ArgumentParser = commands.add_parser(
        name, help=command.__doc__, description=command.__doc__
    )
    parser.set_defaults(command=command)
    return parser
