"""The adjustable limits on how large a computation may grow."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from numbers import Real

from gert.errors import InputError, LimitError, UnknownNameError, suggestion


@dataclass(frozen=True)
class Limits:
    """The limits in force; `limits` says what each one counts."""

    paths: int = 20_000
    loops: int = 20_000
    sets: int = 200_000
    terms: int = 200_000
    degree: int = 1_000_000
    digits: int = 2_000_000
    states: int = 20_000
    work: int = 20


_IN_FORCE = ContextVar("limits", default=Limits())  # noqa: B039 (frozen, so safe to share)


def in_force() -> Limits:
    return _IN_FORCE.get()


def limits(**sizes: int) -> AbstractContextManager[Limits]:
    """Change the limits on size inside a ``with`` block.

    Parameters
    ----------
    paths, loops, sets : int
        Forward paths, loops and sets of non-touching loops in a Mason derivation.
    terms : int
        Terms of one polynomial.
    degree : int
        The power to which a symbol may rise.
    digits : int
        Decimal digits of one exact number.
    states : int
        States of a model that the toolkit builds itself, from a pattern, a rule or the catalogue.
    work : int
        Billions of elementary operations, roughly seconds, in one elimination, evaluation or search.

    Examples
    --------
    >>> with limits(loops=50_000) as now:
    ...     now.loops
    50000
    """
    known = [field.name for field in fields(Limits)]
    for name, size in sizes.items():
        if name not in known:
            raise UnknownNameError(f"there is no limit named {name!r}; {suggestion(name, known)}")
        if not isinstance(size, Real) or not size >= 1 or size % 1:
            raise InputError(f"the limit {name} must be a positive whole number, not {size!r}")
    return _applied({name: int(size) for name, size in sizes.items()})


@contextmanager
def _applied(sizes: dict[str, int]) -> Iterator[Limits]:
    token = _IN_FORCE.set(replace(in_force(), **sizes))
    try:
        yield in_force()
    finally:
        _IN_FORCE.reset(token)


def exceeded(limit: str, subject: str, advice: str) -> LimitError:
    """The error for `subject` passing the limit of that name, with `advice` on what to do instead."""
    size = getattr(in_force(), limit)
    special = {"degree": f"a degree above {size:,}", "work": f"more than {size:,} billion operations"}
    what = special.get(limit, f"more than {size:,} {limit}")
    return LimitError(f"{subject} has {what}; {advice}, or raise the limit: with gert.limits({limit}=...)")


def require_within(limit: str, size: float, subject: str, advice: str) -> None:
    """Refuse where `size` passes the limit of that name."""
    if size > getattr(in_force(), limit):
        raise exceeded(limit, subject, advice)
