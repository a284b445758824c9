"""The `gert` command, and the options, printer and error handling that `markov` shares with it."""

from collections.abc import Sequence

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `gert` command on `argv` (by default the process's arguments), and return its exit status."""
    try:
        # Loading sympy takes long enough to be interrupted.
        from gert.cli.commands import parser
        from gert.cli.running import run
    except KeyboardInterrupt:
        return 130
    return run(parser(), argv)
