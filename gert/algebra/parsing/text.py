"""Formulas in plain text."""

from functools import cache, lru_cache

import sympy as sp
from lark import Lark, Token, Tree, UnexpectedInput

from gert.algebra.parsing import operations
from gert.errors import ParseError, brief

_GRAMMAR = r"""
?sum: term ((PLUS | MINUS) term)*
?term: signed ((TIMES | OVER) signed | power)*
?signed: power | (PLUS | MINUS) signed
?power: atom | atom _RAISED signed
?atom: NUMBER | NAME | "(" sum ")" | FUNCTION "(" sum ("," sum)* ")" -> call
PLUS: "+"
MINUS: "-" | "−"
TIMES: "*"
OVER: "/"
_RAISED: "^" | "**"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[^\W\d_]\w*/
%ignore /\s+/
"""


@cache
def _parser() -> Lark:
    calls = f"FUNCTION.2: /({'|'.join(operations.FUNCTIONS)})(?=\\s*\\()/"
    return Lark(_GRAMMAR + calls, start="sum", parser="lalr", lexer="basic")


@lru_cache(maxsize=4096)
def parse(text: str) -> sp.Expr:
    """The expression that `text` stands for."""
    try:
        return _build(_parser().parse(text))
    except UnexpectedInput as error:
        position = error.pos_in_stream or 0
        raise ParseError(f"cannot read {brief(text)} at position {position}", position) from None


def _build(node: Tree | Token) -> sp.Expr:
    if isinstance(node, Token):
        return operations.number(str(node)) if node.type == "NUMBER" else sp.Symbol(str(node))
    parts = node.children
    if node.data == "call":
        return operations.FUNCTIONS[str(parts[0])][0](*map(_build, parts[1:]))
    if node.data == "power":
        return operations.power(*map(_build, parts))
    values, mark = [], ""
    for part in parts:
        if isinstance(part, Token) and part.type in ("PLUS", "MINUS", "TIMES", "OVER"):
            mark = part.type
        else:
            value = _build(part)
            values.append(-value if mark == "MINUS" else 1 / value if mark == "OVER" else value)
            mark = ""
    return operations.product(values) if node.data == "term" else operations.total(values)
