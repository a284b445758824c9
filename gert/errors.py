"""Every refusal is a `GertError`; the subclass says what kind of cause it has."""

import difflib
from collections.abc import Iterable


class GertError(Exception):
    """The root of all errors that the toolkit raises on purpose."""


class InputError(GertError, ValueError):
    """A value, a model or a file that makes no sense as given."""


class InputTypeError(InputError, TypeError):
    """An argument of the wrong kind."""


class ParseError(InputError):
    """Text that is not a formula. `position` is the offset of the fault, counted from 0."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class UnknownNameError(InputError, KeyError):
    """A node, state, tag or parameter that the object does not have."""

    def __str__(self) -> str:
        # KeyError would put the whole message in quotes.
        return Exception.__str__(self)


class NoSolutionError(GertError, ArithmeticError, ValueError):
    """The quantity asked for does not exist: a zero determinant, a mean of an event that never happens."""


class PrecisionError(GertError, ArithmeticError):
    """The digits asked for cannot be guaranteed."""


class LimitError(GertError, OverflowError):
    """The work would pass a stated limit."""


class UnsupportedError(GertError, NotImplementedError):
    """A sound question that the toolkit has no method for."""


def brief(thing: object, width: int = 60) -> str:
    """`thing` on one short line, for a message: text in quotes, anything else as it prints."""
    try:
        shown = repr(thing) if isinstance(thing, str) else " ".join(str(thing).split())
    except (ValueError, RecursionError):
        return f"<a very large {type(thing).__name__}>"
    return shown if len(shown) <= width else shown[: width - 3] + "..."


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known name, or else the first few."""
    names = {str(name): name for name in known}
    folded = {text.casefold(): text for text in names}
    near = difflib.get_close_matches(str(wanted).casefold(), list(folded)[:5000], n=1)
    if str(wanted) in names:
        return f"did you mean {brief(names[str(wanted)])}?"
    if near:
        return f"did you mean {brief(names[folded[near[0]]])}?"
    if not names:
        return "there are none"
    shown = ", ".join(brief(name, 24) for name in list(names.values())[:8])
    return f"choose from {shown}" + (", ..." if len(names) > 8 else "")
