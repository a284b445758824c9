"""Formulas from plain text and from LaTeX. Text is read by a grammar, and never evaluated.

`text` and `latex` cut their input into the same tokens; `syntax` makes a tree of those; `meaning` turns the
tree into sympy, by the guarded `operations`.
"""

from gert.algebra.parsing.latex import parse_latex
from gert.algebra.parsing.text import parse

__all__ = ["parse", "parse_latex"]
