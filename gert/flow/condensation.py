"""Put a flow graph in solving order, and merge the nodes that must have equal values. No value is computed."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import chain

from gert.flow.lumping import lump, surely_regular
from gert.flow.pool import Pool
from gert.flow.table import Node, Rows

SINK = 0
"""The place whose value is 1."""
DEAD = -1
"""The place of the nodes from which no walk reaches the sink."""
_SELF = -2  # and below: the nodes that are being settled
_LEAST_LUMPED = 8


class Condensation:
    """The equations x[i] = sum of gain * x[j] over ``forms[i]``, for what the roots can reach.

    A form refers to earlier places only, except inside a cycle: ``cycles[i] = k`` says that the k places from i
    on are to be solved together. ``place[node]`` is where a node's value will be; ``names[i]`` is one such node.
    """

    def __init__(self, rows: Rows, pool: Pool, roots: Iterable[Node], sink: Node, regular: bool) -> None:
        self.pool = pool
        self.forms: list[dict[int, int]] = [{}]
        self.names: list[Node] = [sink]
        self.cycles: dict[int, int] = {}
        self.place: dict[Node, int] = {sink: SINK}
        self._rows, self._regular = rows, regular
        self._seen: dict[Hashable, int] = {}
        self._seen_cycles: dict[Hashable, list[int]] = {}
        for root in roots:
            if root not in self.place:
                self._search(root)

    def _search(self, root: Node) -> None:
        """Tarjan's strongly connected components, which come out with the sink's side first."""
        rows, place, settle = self._rows, self.place, self._settle_node
        stack, depth = [root], {root: 0}
        above: list[tuple[int, int, Iterator[Node]]] = []
        here, low, onward = 0, 0, iter(rows[root])
        while True:
            for v in onward:
                if v in place:
                    continue
                if v in depth:
                    if depth[v] < low:
                        low = depth[v]
                    continue
                above.append((here, low, onward))
                here = low = depth[v] = len(stack)
                stack.append(v)
                onward = iter(rows[v])
                break
            else:
                if low == here == len(stack) - 1:
                    settle(stack.pop())
                elif low == here:
                    self._settle_cycle(stack[here:])
                    del stack[here:]
                if not above:
                    return
                reached = low
                here, low, onward = above.pop()
                if reached < low:
                    low = reached

    def _settle_node(self, u: Node) -> None:
        place, row = self.place, self._rows[u]
        if len(row) == 1:
            ((v, gain),) = row.items()
            if gain in self.pool.ones:
                place[u] = place.get(v, DEAD)
                return
        place[u] = _SELF
        form = self.pool.merged(row, place)
        form.pop(DEAD, None)
        if len(form) <= 1:
            v = next(iter(form), _SELF)
            if v == _SELF or form[v] in self.pool.ones:
                place[u] = DEAD if v == _SELF else v
                return
        fresh = len(self.forms)
        place[u] = self._seen.setdefault(frozenset(form.items()), fresh)
        if place[u] == fresh:
            if _SELF in form:
                form[fresh] = form.pop(_SELF)
                self.cycles[fresh] = 1
            self.forms.append(form)
            self.names.append(u)

    def _settle_cycle(self, nodes: list[Node]) -> None:
        place = self.place
        # Models repeat the same cycle many times over, and a repeat is recognised before anything is built for it.
        place.update(zip(nodes, range(_SELF, _SELF - len(nodes), -1), strict=True))
        rows = [self._rows[u] for u in nodes]
        shape = (
            tuple(map(len, rows)),
            tuple(map(place.__getitem__, chain.from_iterable(rows))),
            tuple(chain.from_iterable(map(dict.values, rows))),
        )
        if shape not in self._seen_cycles:
            inner: list[dict[int, int]] = []
            outer: list[dict[int, int]] = []
            for row in rows:
                form = self.pool.merged(row, place)
                inner.append({_SELF - where: gain for where, gain in form.items() if where <= _SELF})
                outer.append({where: gain for where, gain in form.items() if where >= SINK})
            self._seen_cycles[shape] = (
                self._add_cycle(nodes, inner, outer) if any(outer) else [DEAD] * len(nodes)
            )
        place.update(zip(nodes, self._seen_cycles[shape], strict=True))

    def _add_cycle(
        self, nodes: list[Node], inner: list[dict[int, int]], outer: list[dict[int, int]]
    ) -> list[int]:
        blocks = lump(inner, outer, self.pool) if len(nodes) >= _LEAST_LUMPED else list(range(len(nodes)))
        if max(blocks) + 1 < len(nodes) and not self._regular and not surely_regular(inner, self.pool):
            blocks = list(range(len(nodes)))
        first = len(self.forms)
        places = {i: first + block for i, block in enumerate(blocks)}
        for i, where in places.items():
            if where == len(self.forms):
                self.forms.append(self.pool.merged(inner[i], places) | outer[i])
                self.names.append(nodes[i])
        self.cycles[first] = len(self.forms) - first
        return list(places.values())
