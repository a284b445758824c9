"""A derivation by Mason's rule, laid out as a textbook lays it out."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import sympy as sp

from gert.display.escaping import latex_text, name_latex
from gert.display.formulas import SCREEN
from gert.display.lines import BREAK, unbroken, width, wrapped
from gert.display.notation import Notation
from gert.display.outline import LoopSet, Outline, Route, Row
from gert.display.typesetting import LatexNotation

_PAGE = 66  # the width of an article's line, in digits
_TERMINAL = 100
_ROWS_IN_A_BLOCK = 30


@dataclass(frozen=True)
class Working:
    """The plain data of a derivation. The sequences may be lazy: an abridged form reads only what it shows.

    `paths` and `loops` hold (nodes, gain); a loop does not repeat its first node. `nontouching` holds,
    for the orders 2, 3, ..., the sets of loops as tuples of indices. `untouched` holds, for each path, the
    sets of every order that do not touch it, lowest order first. `name` is the gain's, such as "T" or
    "W(s)", and `var` is the variable in which sums rise.
    """

    source: Hashable
    sinks: tuple[Hashable, ...]
    paths: Sequence[Route]
    loops: Sequence[Route]
    nontouching: Sequence[Sequence[LoopSet]]
    untouched: Sequence[Sequence[LoopSet]]
    determinant: sp.Expr
    cofactors: Sequence[sp.Expr]
    gain: sp.Expr
    name: str = "T"
    var: str | None = None

    def to_text(self, abridge: bool = False) -> str:
        return _TextSheet(self, abridge).written()

    def to_latex(self, abridge: bool = False) -> str:
        """Displays for the body of a document that loads amsmath."""
        return _LatexSheet(self, abridge, screen=False).document()

    def to_notebook(self) -> str:
        """One abridged formula between dollar signs, for ``_repr_latex_``; MathJax and KaTeX both read it."""
        return _LatexSheet(self, True, screen=True).formula()


class _TextSheet(Outline):
    def __init__(self, working: Working, abridge: bool) -> None:
        super().__init__(working, abridge)
        self.notation = Notation(self.formulas(), working.var, room=_TERMINAL - 16)

    def written(self) -> str:
        blocks = []
        for heading, rows in self.sections():
            margin = max(len(row.left) for row in rows)
            column = min(max((len(unbroken(row.sides[0])) for row in rows if row.route), default=0), 48)
            lines = [line for row in rows for line in self._lines(row, margin, column)]
            blocks.append("\n".join([*_filled("", heading), *lines]))
        return "\n\n".join(blocks)

    def _lines(self, row: Row, margin: int, column: int) -> list[str]:
        if not row.left:
            return _filled("  ", row.sides[0])
        start, indent = f"  {row.left:<{margin}} = ", " " * (margin + 3)
        line = f"{start}{unbroken(' = '.join(row.sides)):<{column}}    {unbroken(row.route)}".rstrip()
        if len(line) <= _TERMINAL:
            return [line]
        lines: list[str] = []
        for side in row.sides:
            lines += _filled(indent + "= " if lines else start, side)
        return lines + (_filled(indent + "  along ", row.route) if row.route else [])


def _filled(start: str, text: str) -> list[str]:
    first, *rest = wrapped(text, _TERMINAL - len(start) - 2, len)
    return [start + first, *(" " * (len(start) + 2) + line for line in rest)]


class _LatexSheet(Outline):
    arrow = BREAK + r" \to "
    comma = r",\; " + BREAK

    def __init__(self, working: Working, abridge: bool, screen: bool) -> None:
        super().__init__(working, abridge)
        self.screen, self.room = screen, (SCREEN if screen else _PAGE) - 12
        self.notation = LatexNotation(self.formulas(), working.var, screen=screen, room=self.room)

    def words(self, text: str) -> str:
        return latex_text(text)

    def node(self, node: Hashable) -> str:
        name = self.nodes[node]
        if isinstance(node, sp.Symbol) and name == node.name:
            return name_latex(name, screen=self.screen)
        pieces = (name[at : at + 30] for at in range(0, len(name), 30))
        return BREAK.join(latex_text(piece, screen=self.screen) for piece in pieces)

    def label(self, letter: str, index: int | None = None) -> str:
        return name_latex(super().label(letter, index))

    def document(self) -> str:
        blocks = []
        for heading, rows in self.sections():
            lines = self._section(rows)
            heading = r"\allowbreak ".join(wrapped(heading, 20))
            blocks.append(rf"\noindent ${heading}$\nopagebreak")
            # TeX holds a whole display in memory.
            for at in range(0, len(lines), _ROWS_IN_A_BLOCK):
                body = " \\\\\n".join(lines[at : at + _ROWS_IN_A_BLOCK])
                blocks.append(f"\\begin{{flalign*}}\n\\quad {body} &&\n\\end{{flalign*}}")
        return "\\begingroup\\allowdisplaybreaks\n" + "\n".join(blocks) + "\n\\endgroup\n"

    def formula(self) -> str:
        blocks = []
        for heading, rows in self.sections():
            body = " \\\\\n".join(self._section(rows))
            blocks.append(
                f"& {unbroken(heading)} \\\\\n& \\quad \\begin{{aligned}}\n{body}\n\\end{{aligned}}"
            )
        body = " \\\\[1ex]\n".join(blocks)
        # MathJax refuses to expand a macro in a formula of more than 5 kB, and in its version 2 these are macros.
        body = body.replace(r"\mathrm{", r"{\rm ").replace(r"\binom", r"\genfrac(){0pt}{}")
        return "$\\displaystyle \\begin{aligned}\n" + body + "\n\\end{aligned}$"

    def _section(self, rows: list[Row]) -> list[str]:
        """Routes stand in a column of their own, if all of them fit there."""
        routed = [row for row in rows if row.route]
        if (
            routed
            and max(width(r.sides[0]) for r in routed) + max(width(r.route) for r in routed) < self.room
        ):
            lines = [unbroken(rf"{row.left} &= {row.sides[0]} && \quad {row.route}") for row in routed]
            return lines + [line for row in rows if not row.route for line in self._lines(row)]
        return [line for row in rows for line in self._lines(row)]

    def _lines(self, row: Row) -> list[str]:
        line = " = ".join(row.sides) + (rf" \qquad ({row.route})" if row.route else "")
        if row.left and self.notation.fits(line):
            return [f"{row.left} &= {unbroken(line)}"]
        lines: list[str] = []
        for side in row.sides:
            first, *rest = wrapped(side, self.room)
            start = "&" if not row.left else "&=" if lines else f"{row.left} &="
            lines += [f"{start} {first}", *(rf"&\qquad {{}} {line}" for line in rest)]
        route = wrapped(f"({row.route})", self.room) if row.route else []
        return lines + [rf"&\qquad {{}} {line}" for line in route]
