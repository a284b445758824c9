"""The sections of a derivation by Mason's rule, in a textbook's order, and how much of each is shown."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import TYPE_CHECKING

import sympy as sp

from gert.display.escaping import node_names
from gert.display.formulas import write
from gert.display.lines import BREAK
from gert.display.notation import Notation, parts

if TYPE_CHECKING:
    from gert.display.working import Working

Route = tuple[Sequence[Hashable], sp.Expr]
LoopSet = tuple[int, ...]

_MOST_SHOWN = 20
_MOST_ORDERS = 6
_MOST_NODES = 24
_LONGEST_VALUE = 600


@dataclass(frozen=True)
class Row:
    """`left` equals each of `sides` in turn. Without `left`, the row is a remark."""

    left: str
    sides: Sequence[str]
    route: str = ""


class Outline:
    """The sections of a derivation; a subclass says how each piece is spelled."""

    notation: Notation
    arrow = BREAK + " -> "
    comma = ", " + BREAK

    def __init__(self, working: "Working", abridge: bool) -> None:
        self.working, self.abridge = working, abridge
        self.paths, self.loops = self._first(working.paths), self._first(working.loops)
        self.gains = [gain for _, gain in self.paths + self.loops]
        routes = (node for nodes, _ in self.paths + self.loops for node in nodes)
        self.nodes = node_names([working.source, *working.sinks, *routes])
        seen = parts(self.formulas())
        names = {x.name for x in (islice(seen, 50_000) if abridge else seen) if isinstance(x, sp.Symbol)}
        stems = {re.sub(r"_?[0-9]+$", "", name).replace("Δ", "Delta") for name in names}
        stem, bracket, arguments = working.name.partition("(")
        self.name = _unused([stem, "T", "H", "G", "W"], stems), bracket + arguments
        self.path = _unused(["P", "F", "M", "Q"], stems)
        self.loop = _unused(["L", "C", "K", "B"], stems)
        self.delta = _unused(["Delta", "D", "Gamma", "Omega"], stems)

    def _first(self, items: Sequence) -> list:
        size = len(items)
        shown = _MOST_SHOWN // 2 if self.abridge and size > _MOST_SHOWN else size
        return [items[index] for index in range(shown)]

    def sections(self) -> Iterator[tuple[str, list[Row]]]:
        w = self.working
        sinks = self._listed([self.node(sink) for sink in self._first(w.sinks)], len(w.sinks))
        ends = self.words("Forward paths from ") + self.node(w.source) + self.words(" to ") + sinks
        yield ends, self._routes(self.path, self.paths, len(w.paths), closed=False)
        if len(w.paths):
            yield self.words("Loops"), self._routes(self.loop, self.loops, len(w.loops), closed=True)
            if len(w.loops) > 1:
                yield self.words("Non-touching loops"), self._nontouching()
            yield self.words("Determinant"), [self._determinant()]
            yield self.words("Cofactors, from the loops that do not touch each path"), self._cofactors()
        yield self.words("Gain"), [self._gain()]

    def _routes(self, letter: str, routes: list[Route], total: int, closed: bool) -> list[Row]:
        rows = []
        for index, (nodes, gain) in enumerate(routes):
            nodes = [*nodes, nodes[0]] if closed else list(nodes)
            if self.abridge and len(nodes) > _MOST_NODES:
                names = [*map(self.node, nodes[:8]), self.notation.dots, *map(self.node, nodes[-3:])]
            else:
                names = list(map(self.node, nodes))
            rows.append(Row(self.label(letter, index), [self.value(gain)], self.arrow.join(names)))
        return (rows or [Row("", [self.words("none")])]) + self._more(total - len(rows))

    def _more(self, hidden: int, what: str = "") -> list[Row]:
        return [Row("", [self.notation.omission(f"{hidden:,} more{what}")])] if hidden else []

    def _listed(self, shown: list[str], total: int, separator: str | None = None) -> str:
        more = [self.notation.omission(f"{total - len(shown):,} more")] if total > len(shown) else []
        return (separator or self.comma).join(shown + more)

    def _product(self, loops: LoopSet) -> str:
        return self.notation.join([self.label(self.loop, index) for index in loops])

    def _orders(self) -> tuple[list[Sequence[LoopSet]], int]:
        """The sets of the orders 2, 3, ... that are shown, and how many orders are not."""
        orders = self.working.nontouching
        present = [index for index in range(len(orders)) if len(orders[index])]
        shown = present[:_MOST_ORDERS] if self.abridge else present
        return [orders[index] for index in shown], len(present) - len(shown)

    def _nontouching(self) -> list[Row]:
        orders, hidden = self._orders()
        rows = [
            Row(
                "",
                [
                    self.words(f"{order} at a time: ")
                    + self._listed(list(map(self._product, self._first(sets))), len(sets))
                ],
            )
            for order, sets in enumerate(orders, 2)
        ]
        return (rows or [Row("", [self.words("none: every two loops share a node")])]) + self._more(
            hidden, " orders"
        )

    def _alternating(self, groups: Iterable[tuple[int, list[LoopSet], int]], unfinished: bool) -> str:
        """1 - (loops) + (pairs) - ..., from each order with its shown sets and their full count."""
        notation, written = self.notation, "1"
        for order, sets, total in groups:
            terms = self._listed(list(map(self._product, sets)), total, notation.plus)
            written += (notation.minus if order % 2 else notation.plus) + (
                notation.bracket(terms) if total > 1 else terms
            )
        return written + (notation.plus + notation.dots) * unfinished

    def _determinant(self) -> Row:
        w = self.working
        orders, hidden = self._orders()
        singles: list[LoopSet] = [(index,) for index in range(len(self.loops))]
        groups = [(1, singles, len(w.loops))] * bool(singles)
        groups += [(order, self._first(sets), len(sets)) for order, sets in enumerate(orders, 2)]
        return _equalities(
            self.label(self.delta), self._alternating(groups, hidden > 0), self.value(w.determinant)
        )

    def _cofactors(self) -> list[Row]:
        w, rows = self.working, []
        if len(w.paths) == len(self.paths) > 2 and not any(len(w.untouched[i]) for i in range(len(w.paths))):
            first, *others = (self.label(self.delta, index) for index in range(len(w.paths)))
            return [Row(first, [f"{BREAK} = ".join([*others, "1"])])]
        for index in range(len(self.paths)):
            sets = self._first(w.untouched[index])
            by_order: dict[int, list[LoopSet]] = {}
            for loops in sets:
                by_order.setdefault(len(loops), []).append(loops)
            groups = [(order, group, len(group)) for order, group in sorted(by_order.items())]
            formula = self._alternating(groups, len(sets) < len(w.untouched[index]))
            rows.append(_equalities(self.label(self.delta, index), formula, self.value(w.cofactors[index])))
        return rows + self._more(len(w.paths) - len(rows))

    def _gain(self) -> Row:
        w, notation = self.working, self.notation
        name = self.label(self.name[0]) + self.name[1]
        if not self.paths:
            return Row(name, [self.value(w.gain)])
        terms = [
            notation.join([self.label(self.path, i), self.label(self.delta, i)])
            for i in range(len(self.paths))
        ]
        top, bottom = self._listed(terms, len(w.paths), notation.plus), self.label(self.delta)
        rule = notation.fraction((top, notation.bracket(top) if len(w.paths) > 1 else top), (bottom, bottom))
        return Row(name, [rule, self.value(w.gain)])

    def formulas(self) -> list[sp.Expr]:
        return [*self.gains, self.working.gain]

    def value(self, expr: sp.Expr) -> str:
        return write(self.notation, expr, self.abridge, _LONGEST_VALUE)

    def words(self, text: str) -> str:
        return text

    def node(self, node: Hashable) -> str:
        return self.nodes[node]

    def label(self, letter: str, index: int | None = None) -> str:
        return letter if index is None else f"{letter}{index + 1}"


def _equalities(left: str, formula: str, value: str) -> Row:
    return Row(left, [formula] if formula == value else [formula, value])


def _unused(letters: list[str], taken: set[str]) -> str:
    """The first of `letters` that no parameter has as its name, with or without a number."""
    doubled = (letters[0] * times for times in count(2))
    return next(letter for choices in (letters, doubled) for letter in choices if letter not in taken)
