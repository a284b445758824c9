"""Families of parametric chains, generated at any size."""

import json
import random
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx
import sympy as sp

import gert
import markov

Moves = Iterable[tuple[Any, sp.Expr]]
p, q, lam, mu = sp.symbols("p q lam mu")
ONE = sp.S.One


@dataclass(frozen=True)
class Case:
    """A chain on the states 0, 1, ..., and a question: "reach_probability" or "mean_time"."""

    name: str
    kind: str
    quantity: str
    graph: nx.DiGraph
    start: int
    targets: list[int]
    storm_setting: tuple[str, str] | None = None

    def solve(self) -> sp.Expr:
        chain = (markov.CTMC if self.kind == "ctmc" else markov.DTMC)(self.graph, self.start)
        question = chain.mean_hitting_time if self.quantity == "mean_time" else chain.hitting_probability
        return question(self.targets)


def read_case(path: Path) -> Case:
    """From a JSON file with the keys kind, quantity, edges (from, to, weight), start and targets."""
    data = json.loads(path.read_text())
    weight = cache(gert.parse)
    graph = nx.DiGraph()
    for u, v, text in data["edges"]:
        graph.add_edge(
            u, v, weight=weight(text) + graph[u][v]["weight"] if graph.has_edge(u, v) else weight(text)
        )
    best = data.get("storm_best")
    setting = (best["bisimulation"], best["solver"]) if best else None
    return Case(path.stem, data["kind"], data["quantity"], graph, data["start"], data["targets"], setting)


def _explore(
    name: str,
    kind: str,
    quantity: str,
    start: Hashable,
    moves: Callable[[Any], Moves],
    goal: Callable[[Any], bool],
) -> Case:
    states, number, graph = [start], {start: 0}, nx.DiGraph()
    for u, state in enumerate(states):
        graph.add_node(u)
        for following, weight in () if goal(state) else moves(state):
            v = number.setdefault(following, len(states))
            if v == len(states):
                states.append(following)
            graph.add_edge(u, v, weight=weight + graph[u][v]["weight"] if graph.has_edge(u, v) else weight)
    return Case(name, kind, quantity, graph, 0, [u for u, state in enumerate(states) if goal(state)])


def tandem_queue(room: int) -> Case:
    """Two queues in series; the mean time until the first is full."""

    def moves(state: tuple[int, int]) -> Moves:
        first, second = state
        yield (first + 1, second), lam
        if first and second < room:
            yield (first - 1, second + 1), mu
        if second:
            yield (first, second - 1), sp.Integer(2)

    return _explore(
        f"tandem queue {room}", "ctmc", "mean_time", (0, 0), moves, lambda state: state[0] == room
    )


def token_ring(stations: int) -> Case:
    """Each token stays or moves on, and two that meet vanish; the mean time until one is left."""

    def moves(tokens: frozenset[int]) -> Moves:
        for steps in product((0, 1), repeat=len(tokens)):
            after: set[int] = set()
            for token, step in zip(sorted(tokens), steps, strict=True):
                after ^= {(token + step) % stations}
            yield frozenset(after), p ** sum(steps) * (1 - p) ** (len(steps) - sum(steps))

    start = frozenset(range(stations))
    return _explore(
        f"token ring {stations}", "dtmc", "mean_time", start, moves, lambda tokens: len(tokens) == 1
    )


def retransmission(frames: int, tries: int) -> Case:
    """Frames and acknowledgements may be lost; the probability that the sender gives up."""

    def moves(state: Any) -> Moves:
        if state == "delivered":
            return
        frame, attempt, phase = state
        if phase == "send":
            yield from (((frame, attempt, "received"), p), ((frame, attempt, "lost"), 1 - p))
        elif phase == "received":
            yield (frame, attempt, "answer"), ONE
        elif phase == "answer":
            yield "delivered" if frame + 1 == frames else (frame + 1, 0, "send"), q
            yield (frame, attempt, "lost"), 1 - q
        else:
            yield "given up" if attempt + 1 == tries else (frame, attempt + 1, "send"), ONE

    name = f"retransmission {frames}x{tries}"
    return _explore(
        name, "dtmc", "reach_probability", (0, 0, "send"), moves, lambda state: state == "given up"
    )


def layered(layers: int, width: int, weights: tuple[sp.Expr, ...] = (p, q, ONE / 2)) -> Case:
    """An acyclic graph with seeded random branches between layers; the probability of ending in the lower half."""
    chance = random.Random(layers * width)

    def moves(state: tuple[int, int]) -> Moves:
        if state[0] < layers:
            weight, (left, right) = chance.choice(weights), chance.sample(range(width), 2)
            yield from (((state[0] + 1, left), weight), ((state[0] + 1, right), 1 - weight))

    def goal(state: tuple[int, int]) -> bool:
        return state[0] == layers and state[1] < width // 2

    return _explore(f"layered {layers}x{width}", "dtmc", "reach_probability", (0, 0), moves, goal)


def relay(runs: int, members: int) -> Case:
    """Messages wander among members until delivered or seen; the probability that member 0 is seen twice."""

    def moves(state: tuple[int, tuple[int, ...], int, bool]) -> Moves:
        run, seen, holder, deciding = state
        if run == runs:
            return
        if deciding:
            yield from (((run, seen, other, False), p / members) for other in range(members))
            yield (run + 1, seen, 0, False), 1 - p
        else:
            yield (run + 1, tuple(count + (i == holder) for i, count in enumerate(seen)), 0, False), q
            yield (run, seen, holder, True), 1 - q

    start = (0, (0,) * members, 0, False)
    return _explore(
        f"relay {runs}x{members}", "dtmc", "reach_probability", start, moves, lambda x: x[1][0] == 2
    )


def line(states: int, up: sp.Expr = p) -> Case:
    """A random walk between two barriers; the probability of the upper one."""

    def moves(i: int) -> Moves:
        return [(i + 1, up), (i - 1, 1 - up)] if i else []

    return _explore(f"line {states}", "dtmc", "reach_probability", 1, moves, lambda i: i == states - 1)


GENERATED: list[Callable[[], Case]] = [
    lambda: tandem_queue(4),
    lambda: tandem_queue(6),
    lambda: token_ring(7),
    lambda: token_ring(9),
    lambda: retransmission(32, 3),
    lambda: retransmission(500, 5),
    lambda: layered(20, 50),
    lambda: layered(25, 500),
    lambda: layered(60, 4),
    lambda: relay(6, 3),
    lambda: relay(10, 4),
    lambda: line(1000),
]
