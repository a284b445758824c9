"""The `gert` command, and the options, printer and error handling that `markov` shares with it."""

from gert.cli.commands import main

__all__ = ["main"]
