"""The same question to the Storm model checker and to us, with the answers compared at a point."""

import tempfile
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import sympy as sp

from benchmarks.families import Case
from benchmarks.measure import Job, Measure, measure

SETTINGS = list(product(("none", "weak", "strong"), ("default", "eigen", "elimination")))


def ours(case: Case) -> Measure:
    """From the networkx graph to the sympy answer, the checks of the model included."""

    def at_point(answer: sp.Expr) -> Fraction:
        value = answer.xreplace({x: sp.Rational(_coordinate(x.name)) for x in answer.free_symbols})
        return Fraction(value.p, value.q)

    return measure(lambda: case.solve, at_point)


def theirs(case: Case, cap: float) -> Measure:
    """Storm's bisimulation and solve, without reading the model, at the recorded setting or else the fastest."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.drn")
        path.write_text("\n".join(_explicit_format(case)) + "\n")
        best = Measure(cap, finished=False)
        for setting in [case.storm_setting] if case.storm_setting else SETTINGS:
            run = measure(
                lambda setting=setting: _prepared(case, path, *setting),
                _function_at_point,
                cap=min(cap, 1.2 * best.seconds),
                fresh=True,
            )
            if run.finished and run.seconds < best.seconds:
                best = run
        return best


def _prepared(case: Case, path: Path, bisimulation: str, solver: str) -> Job:
    import stormpy

    model = stormpy.build_model_from_drn[stormpy.RationalFunction](str(path))
    operator = "P" if case.quantity == "reach_probability" else {"ctmc": "T", "dtmc": "R"}[case.kind]
    question = stormpy.parse_property(f'{operator}=? [F "goal"]')
    environment = stormpy.environments.default(model)
    if solver != "default":
        kinds = stormpy.environments.EquationSolverType
        environment.solver().set_linear_equation_solver_type(kinds[solver.upper()])

    def solve() -> Any:
        small = model
        if bisimulation != "none":
            kind = stormpy.transformations.BisimulationType[bisimulation.upper()]
            small = stormpy.transformations.perform_bisimulation(model, [question], bisimulation_type=kind)
        result = stormpy.model_checking(small, question, only_initial_states=True, environment=environment)
        return result.get_value(small.initial_states[0])

    return solve


def _coordinate(name: str) -> str:
    return f"{sum(name.encode()) % 7 + 1}/11"


def _function_at_point(function: Any) -> Fraction:
    import stormpy

    point = {x: stormpy.RationalFunctionCoefficient(_coordinate(x.name)) for x in function.gather_variables()}
    return Fraction(str(function.evaluate(point)))


def _explicit_format(case: Case) -> Iterator[str]:
    """The lines of Storm's DRN file. It wants a branch out of every state, so closed states get a self-loop."""
    graph, targets = case.graph, set(case.targets)
    counts_steps = (case.kind, case.quantity) == ("dtmc", "mean_time")
    names = {x.name for weight in {w for *_, w in graph.edges(data="weight")} for x in weight.free_symbols}
    size = str(max(graph) + 1)
    yield from (f"@type: {case.kind.upper()}", "@parameters", " ".join(sorted(names)))
    yield from ("@reward_models", "steps" * counts_steps, "@nr_states", size, "@nr_choices", size, "@model")
    for u in range(max(graph) + 1):
        is_open = u in graph and graph[u] and u not in targets
        row = {v: data["weight"] for v, data in graph[u].items()} if is_open else {u: sp.S.One}
        words = [f"state {u}"]
        words += [f"!{_written(sp.Add(*row.values()))}"] * (case.kind == "ctmc")
        words += [f"[{int(u not in targets)}]"] * counts_steps
        yield " ".join(words + ["init"] * (u == case.start) + ["goal"] * (u in targets))
        yield "\taction 0"
        yield from (f"\t\t{v} : {_written(row[v])}" for v in sorted(row))


@cache
def _written(weight: sp.Expr) -> str:
    def term(product: sp.Expr) -> str:
        number, rest = product.as_coeff_Mul()
        return f"({number})" + ("" if rest == 1 else "*" + str(rest).replace("**", "^"))

    top, bottom = sp.fraction(sp.cancel(weight))
    parts = [top / bottom] if bottom.is_number else [top, bottom]
    sums = ["+".join(map(term, sp.Add.make_args(sp.expand(part)))) for part in parts]
    return sums[0] if len(sums) == 1 else "({})/({})".format(*sums)
