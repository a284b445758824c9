"""Side conditions: equations, each solved for one symbol; inequalities; and definitions of functions."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from gert.algebra.parsing.equations import split
from gert.algebra.parsing.faults import Fault, reading
from gert.algebra.parsing.meaning import Meaning
from gert.algebra.parsing.nodes import Node
from gert.algebra.parsing.syntax import tree
from gert.algebra.rational import RationalFunction
from gert.algebra.sizes import replace_within_limits
from gert.algebra.symbols import key, name_of
from gert.algebra.values import to_expr
from gert.errors import InputError, InputTypeError, ParseError, UnsupportedError, brief
from gert.verification.statements import has_latex, tokens_of


class Relation(NamedTuple):
    """`sign` is one of ``=``, ``!=``, ``>`` and ``>=``."""

    left: sp.Expr
    sign: str
    right: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.left.free_symbols | self.right.free_symbols

    @property
    def is_definition(self) -> bool:
        return self.sign == "=" and isinstance(self.left, AppliedUndef)

    def __str__(self) -> str:
        if self.sign[0] == ">" and self.left.is_number:
            return f"{brief(self.right)} {self.sign.replace('>', '<')} {brief(self.left)}"
        return f"{brief(self.left)} {self.sign} {brief(self.right)}"


def read_conditions(given: object) -> list[Relation]:
    if given is None:
        return []
    if isinstance(given, Mapping):
        names = (x if isinstance(x, sp.Symbol) else sp.Symbol(name_of(x)) for x in given)
        return [
            Relation(x, "=", to_expr(v, f"the value of {x}"))
            for x, v in zip(names, given.values(), strict=True)
        ]
    items = given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    items = sorted(items, key=str) if isinstance(items, set | frozenset) else items
    return [relation for item in items for relation in _relations(item)]


def _relations(item: object) -> list[Relation]:
    if isinstance(item, str):
        try:
            return _read(item, has_latex(item))
        except ParseError as error:
            raise ParseError(f"a condition: {error}", error.position) from None
    if item is sp.true:
        return []
    if isinstance(item, sp.And):
        return [relation for part in item.args for relation in _relations(part)]
    if isinstance(item, sp.Rel):
        return [_relation(to_expr(item.lhs, "a condition"), item.rel_op, to_expr(item.rhs, "a condition"))]
    advice = "; sympy's == compares at once, so write Eq(left, right)" * isinstance(item, bool)
    raise InputTypeError(f"a condition must be like 'p + q = 1' or 'n >= 3', not {brief(item)}{advice}")


def _read(text: str, latex: bool) -> list[Relation]:
    relations: list[Relation] = []
    if not text.strip():
        return relations
    with reading(text):
        for tokens, comma in split(tokens_of(text, latex), "COMMA", len(text)):
            runs = split(tokens, "RELATION", comma.position)
            if len(runs) == 1 or any(sign.value == "≈" for _, sign in runs):
                raise Fault("a condition needs one of = < <= > >= !=", comma.position)
            trees = [tree(run, sign.position) for run, sign in runs]
            head = _head(trees[0]) if [sign.value for _, sign in runs] == ["=", ""] else None
            euler = latex and "e^" in text.replace(" ", "")
            sides = [Meaning([head] if head else (), latex=latex, euler=euler).of(side) for side in trees]
            relations += [
                _relation(a, sign.value, b) for (a, b), (_, sign) in zip(pairwise(sides), runs, strict=False)
            ]
    return relations


def _head(left: Node) -> str | None:
    """The name in ``W1(s)``, which a condition defines."""
    if left.kind != "product" or [part.kind for part in left.parts] != ["name", "group"]:
        return None
    name, bracket = left.parts
    is_call = bracket.glued and all(part.kind in ("name", "number") for part in bracket.parts)
    return Meaning().name_of(name) if is_call else None


def _relation(left: sp.Expr, sign: str, right: sp.Expr) -> Relation:
    if sign[0] == "<":
        return Relation(right, sign.replace("<", ">"), left)
    relation = Relation(left, "=" if sign == "==" else sign, right)
    if relation.is_definition and not all(x.is_Symbol for x in left.args):
        raise UnsupportedError(
            f"the condition {relation} gives one value of a function; verify it as a claim"
        )
    return relation


def defined(expr: sp.Expr, definitions: Iterable[Relation]) -> sp.Expr:
    """`expr` with the formulas of the functions put in."""
    for head, _, body in definitions:
        calls = [x for x in expr.atoms(AppliedUndef) if x.name == head.name and len(x.args) == len(head.args)]
        expr = expr.xreplace(
            {x: replace_within_limits(body, dict(zip(head.args, x.args, strict=True))) for x in calls}
        )
    return expr


def solved(
    equations: Iterable[Relation], sizes: Collection[sp.Symbol], wanted: Collection[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """For each equation one symbol, in terms of those that stay free. `wanted` symbols stay free if they can."""
    values: dict[sp.Symbol, sp.Expr] = {}
    for equation in equations:
        left, right = (replace_within_limits(side, values) for side in (equation.left, equation.right))
        if left.is_Symbol and left not in right.free_symbols:
            choices = [(left, right)]
        else:
            choices = list(_solutions(left - right, equation))
        if choices:
            symbol, value = min(choices, key=lambda x: (x[0] in sizes, x[0] in wanted, key(x[0])))
            values = {x: replace_within_limits(known, {symbol: value}) for x, known in values.items()}
            values[symbol] = value
    return values


def _solutions(difference: sp.Expr, equation: Relation) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    function = RationalFunction.from_expr(difference, f"the condition {equation}")
    if function.is_zero():
        return
    if not function.free_symbols or function.numerator.is_constant():
        raise InputError(f"the condition {equation} cannot hold, with the others if there are any")
    # Solving for one factor would lose the other's solutions. A lone symbol is taken not to be 0.
    is_small = len(function.numerator) <= 500 and function.numerator.total_degree() <= 100
    factors = [factor for factor, _ in function.numerator.factor()[1]] if is_small else []
    factors = [factor for factor in factors if len(factor) > 1] or factors
    found = False
    if len(factors) == 1:
        factor = RationalFunction(function.ring, factors[0])
        for symbol in factor.generators:
            if symbol.is_Symbol and factor.is_rational_in(key(symbol)):
                coefficients = factor.coefficients_in(key(symbol))[0]
                if len(coefficients) == 2:
                    constant, slope = map(function.ring.expression, coefficients)
                    found = True
                    yield symbol, -constant / slope
    if not found:
        raise UnsupportedError(
            f"the condition {equation} has no one solution for any symbol; solve it, as in 'x = sqrt(2)'"
        )
