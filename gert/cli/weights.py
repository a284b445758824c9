"""Whether a table of weights is a probability model, whose moments mean something, or a plain flow graph."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from gert.algebra.signs import is_complex, sign_of
from gert.algebra.symbols import symbols_in
from gert.algebra.taylor import taylor
from gert.algebra.values import ROUNDING
from gert.display.escaping import node_text
from gert.display.formulas import text
from gert.errors import NoSolutionError, UnsupportedError
from gert.flow.table import Node

_TERMS_SEEN = 3  # of a weight's series in z


@dataclass(frozen=True)
class Judgement:
    """`objection` says why the weights are no probabilities. `sums` has the nodes at which they do not add to 1."""

    objection: str | None
    sums: dict[Node, sp.Expr]


def judge(branches: Iterable[tuple[Node, Node, sp.Expr]]) -> Judgement:
    probability: Callable[[sp.Expr], sp.Expr | None] = cache(_probability)
    leaving = defaultdict(list)
    for u, v, weight in branches:
        if (p := probability(weight)) is None:
            branch = f"{node_text(u)} -> {node_text(v)}"
            return Judgement(
                f"the weight {text(weight, abridge=True)} of {branch} cannot stand for a probability", {}
            )
        leaving[u].append(p)
    excess = cache(lambda row: _excess(sp.Add(*row)))
    sums = {u: sp.Add(*row) for u, row in leaving.items() if excess(tuple(row)) != 0}
    over = next((u for u in sums if excess(tuple(leaving[u])) == 1), None)
    return Judgement(None if over is None else sum_at(over, sums[over]), sums)


def sum_at(node: Node, whole: sp.Expr) -> str:
    return f"the weights leaving {node_text(node)} add to {text(whole, abridge=True)}"


def _excess(whole: sp.Expr) -> int | None:
    return 0 if whole.is_Rational and abs(whole - 1) <= ROUNDING else sign_of(whole - 1)


def _probability(weight: sp.Expr) -> sp.Expr | None:
    """The weight at s = 0 and z = 1; None where it is evidently no probability times a transform."""
    names = symbols_in([weight])
    try:
        untagged = taylor(weight, "z", 1, at=1)[0] if "z" in names else weight
        # A transfer function such as 1/(1 + s) would have a negative mean, and 1 + s a negative variance.
        p, first, second = taylor(untagged, "s", 3) if "s" in names else (untagged, sp.S.Zero, sp.S.Zero)
        counts = _first_counts(taylor(weight, "s", 1)[0]) if "z" in names else []
    except (NoSolutionError, UnsupportedError):
        return None
    nonnegative = [p, first, 2 * second * p - first**2, *counts] if names.keys() & {"s", "z"} else [p]
    if is_complex(weight) or any(sign_of(x) == -1 for x in nonnegative) or (p == 0 and weight != 0):
        return None
    return p


def _first_counts(weight: sp.Expr) -> list[sp.Expr]:
    try:
        return taylor(weight, "z", _TERMS_SEEN)
    except UnsupportedError:  # z**k has no series that could be written down
        return []
