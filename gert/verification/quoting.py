"""A part of a claim in plain text, with its terms as they were written: nothing gathered, cancelled or factored."""

from collections.abc import Collection

import sympy as sp

from gert.algebra.parsing.meaning import Meaning
from gert.algebra.parsing.nodes import Node, inside
from gert.display.formulas import text

_LONGEST = 200
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a piece of text binds


class Quoter:
    """`functions` are the names that a bracket does not multiply."""

    def __init__(self, functions: Collection[str]) -> None:
        self.functions = functions

    def __call__(self, node: Node) -> str:
        words = self._within(node, _SUM)
        return words if len(words) <= _LONGEST else f"{words[: _LONGEST // 2]} ... {words[-_LONGEST // 2 :]}"

    def _within(self, node: Node, least: int) -> str:
        is_negative, words, binding = self._signed(node)
        if is_negative:
            words, binding = f"-({words})" if binding == _SUM else f"-{words}", _SUM
        return words if binding >= least else f"({words})"

    def _signed(self, node: Node) -> tuple[bool, str, int]:
        """The sign apart from the text, so that an edit's factor -1 joins the term's own sign."""
        kind, parts = node.kind, node.parts
        if kind == "minus" or (kind == "group" and len(parts) == 1):
            is_negative, words, binding = self._signed(parts[0])
            return is_negative != (kind == "minus"), words, binding
        if kind == "value":
            is_negative = bool(node.text.is_Rational and node.text < 0)
            value = -node.text if is_negative else node.text
            words = text(value, abridge=True)
            return is_negative, words, _ATOM if value.is_Atom and "/" not in words else _PRODUCT
        if kind == "sum":
            terms = [self._within(part, _SUM if inside(part).kind != "sum" else _PRODUCT) for part in parts]
            return (
                False,
                terms[0] + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in terms[1:]),
                _SUM,
            )
        if kind == "product":
            return self._product(parts)
        if kind == "over":
            return self._product((node,))
        if kind == "power":
            return False, f"{self._within(parts[0], _ATOM)}**{self._within(parts[1], _ATOM)}", _POWER
        if kind in ("name", "number"):
            return False, Meaning().name_of(node), _ATOM
        return False, node.text + self._listed(node), _ATOM

    def _listed(self, node: Node) -> str:
        return f"({', '.join(self._within(part, _SUM) for part in node.parts)})"

    def _is_function(self, node: Node) -> bool:
        node = node.parts[0] if node.kind == "minus" else node
        return node.kind == "name" and Meaning().name_of(node) in self.functions

    def _product(self, factors: tuple[Node, ...]) -> tuple[bool, str, int]:
        is_negative, pieces = False, []
        for place, factor in enumerate(factors):
            if factor.kind == "over":
                pieces.append("/" + self._within(factor.parts[0], _POWER))
                continue
            bracket, *power = factor.parts if factor.kind == "power" else (factor,)
            if place and bracket.kind == "group" and self._is_function(factors[place - 1]):
                pieces.append(self._listed(bracket) + "".join(f"**{self._within(x, _ATOM)}" for x in power))
                continue
            is_minus, words, binding = self._signed(factor)
            is_negative ^= is_minus
            if factor.text is not sp.S.NegativeOne:
                pieces.append(f"*({words})" if binding == _SUM else f"*{words}")
        words = "".join(pieces)
        return is_negative, words[1:] if words[0] == "*" else "1" + words, _PRODUCT
