"""Formulas from plain text and from LaTeX. Text is read by a grammar, and never evaluated."""

from gert.algebra.parsing.text import parse

__all__ = ["parse"]
