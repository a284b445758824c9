"""Sequences of arguments in, arrays of floats out."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sized
from itertools import islice

import numpy as np
import sympy as sp

from gert.errors import InputError, InputTypeError, LimitError, PrecisionError, brief

MOST_POINTS = 2_000_000


def is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | sp.Expr)


def as_array(values: object, what: str) -> np.ndarray:
    """Values as an array of any shape. Only a numpy array keeps its type: a list is never rounded to fit one."""
    if isinstance(values, Mapping | set | frozenset):
        raise InputTypeError(f"{what} must be a value or a list of values, not {brief(values)}")
    if hasattr(values, "__array__") and not isinstance(values, sp.MatrixBase):
        if np.ma.is_masked(values):
            raise InputError(f"{what} has masked entries; give only the values that are wanted")
        array = np.asarray(values)
    elif isinstance(values, Iterable) and is_sequence(values):
        items = values if isinstance(values, list | tuple) else list(islice(values, MOST_POINTS + 1))
        try:
            array = np.array(items, dtype=object)
        except ValueError:
            raise InputError(f"the rows of {what} differ in length") from None
        if array.size and isinstance(array.flat[0], Sized) and is_sequence(array.flat[0]):
            raise InputError(f"the rows of {what} differ in length")
    else:
        array = np.empty((), dtype=object)
        array[()] = values
    require_few(array.size, what)
    return array


def require_few(count: int, what: str) -> None:
    if count > MOST_POINTS:
        raise LimitError(f"{what} has more than {MOST_POINTS:,} points; take them in parts")


def check_range(floats: np.ndarray, nonzero: np.ndarray, where: Callable[[int], str]) -> None:
    """Refuse values too large for a float, and warn of those so small that a float has lost their digits."""
    advice = "a single value from .evaluate has no such limit"
    if (large := np.flatnonzero(np.isinf(floats))).size:
        raise PrecisionError(f"the value at {where(large[0])} is too large for a float; {advice}")
    if (small := np.flatnonzero(nonzero & (np.abs(floats) < sys.float_info.min))).size:
        warnings.warn(
            f"the value at {where(small[0])} is too small for a float, and is rounded to "
            f"{floats.flat[small[0]]:g}; {advice}",
            RuntimeWarning,
            stacklevel=3,
        )
