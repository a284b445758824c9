"""How a command ends: with its output and a status, or with one line on standard error."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from typing import Any, NoReturn, TextIO

from gert.budget import limits
from gert.display.escaping import one_line
from gert.errors import GertError, InputError, brief

BAD_INPUT = 2
_FAULT = 70
_INTERRUPTED = 130
_PIPE_CLOSED = 141

Action = Callable[[argparse.Namespace], tuple[str, int]]

# The library's messages name Python's mends; these are the same mends in the shell.
_IN_THE_SHELL = (
    (r"with gert\.limits\((\w+)=\.\.\.\)", r"--limit \1=N"),
    (r"columns=\{(['\"])([^{}]*?)\1: None\}", r"--ignore \1\2\1"),
    (r"columns=\{(['\"])([^{}]*?)\1: '(\w+)'\}", r"--column \1\2=\3\1"),
    (r"\b(decimal|encoding|sheet|given)=(?=['\"])", r"--\1 "),
    (r"\.subs\((\w+)=([^()]*)\)", r"--set \1=\2"),
    (r"; \.\w+ gives (the formula|a formula in t)|; beyond that use \.asymptotic| and use \.evaluate", ""),
    (r"\bdigits=(\d+)", r"--digits \1"),
    (r"more in \.repairs", "more; --json lists them"),
    (r"in `given`", "with --given"),
    (r"with \.subs\b", "with --set"),
    (r"give the chain start=\.\.\.", "give --from"),
    (r"\bcount='(\w+)'", r"\1 in a column named count"),
)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: FILE"):
            message = "FILE is missing; it comes before the options"
        raise InputError(f"{message}; see {self.prog} --help")

    def add_version(self) -> None:
        try:
            version = metadata.version("gert-markov")
        except metadata.PackageNotFoundError:
            version = "(not installed)"
        self.add_argument("--version", action="version", version=f"%(prog)s {version}")


def in_shell_terms(message: object) -> str:
    text = str(message)
    for pattern, replacement in _IN_THE_SHELL:
        text = re.sub(pattern, replacement, text)
    return one_line(" ".join(text.split()))


def note(message: str) -> None:
    """A remark for standard error, which is shown only if the command succeeds."""
    warnings.warn(message, UserWarning, stacklevel=2)


def run(parser: Parser, argv: Sequence[str] | None) -> int:
    """Carry out the action that the arguments choose, and return the exit status."""
    try:
        with warnings.catch_warnings(record=True) as notes:
            for category in (UserWarning, UnicodeWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            output, status = _outcome(parser, sys.argv[1:] if argv is None else argv)
        for message in dict.fromkeys(str(item.message) for item in notes):
            _tell(f"{parser.prog}: note: {in_shell_terms(message)}")
        return _printed(output, status)
    except KeyboardInterrupt:
        message, status = "interrupted", _INTERRUPTED
    except GertError as error:
        message, status = f"error: {in_shell_terms(error)}", BAD_INPUT
    except (MemoryError, RecursionError):
        message, status = (
            "error: the model is too large or too deeply nested; give values with --set",
            BAD_INPUT,
        )
    except Exception as error:  # Python would exit with 1, which `verify` uses for "refuted"
        message, status = (
            f"internal error: {type(error).__name__}: {in_shell_terms(brief(error, 300))}",
            _FAULT,
        )
    _tell(f"{parser.prog}: {message}")
    return status


def _outcome(parser: Parser, argv: Sequence[str]) -> tuple[str, int]:
    try:
        options = parser.parse_args(_joined(argv))
    except SystemExit:  # --help or --version has printed its text
        return "", 0
    with limits(**dict(options.limit)):
        action: Action = options.action
        return action(options)


def _joined(argv: Sequence[str]) -> list[str]:
    """argparse would take a claim that starts with a minus sign for an option."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] == "--claim" and not word.startswith("--"):
            words[-1] += "=" + word
        else:
            words.append(word)
    return words


def _printed(output: str, status: int) -> int:
    try:
        _write(sys.stdout, output + "\n" * bool(output))
    except OSError as error:
        # Python flushes once more at exit, and would complain again.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        raise InputError(f"the output cannot be written ({error.strerror})") from None
    return status


def _tell(line: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, line + "\n")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        encoding = getattr(stream, "encoding", None) or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
