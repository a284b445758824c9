"""Values of a function of a numeric chain, without its transform. This file alone chooses the method.

Floating-point uniformisation is the cheapest unless the chain is stiff, and its bound usually lies between 1e-16
and 1e-12. For more, fixed point costs about ten times as much. Both grow with L t; squaring grows with its
logarithm, but with the cube of the number of states.
"""

import math

import sympy as sp
from flint import arb, ctx

from gert.algebra.balls import ball
from gert.errors import PrecisionError, brief
from gert.transforms.inversion import uniformisation
from gert.transforms.inversion.accuracy import UNDERFLOW_BITS, Effort, Goal
from gert.transforms.inversion.fixed_point import FixedPoint
from gert.transforms.inversion.rates import Rates, log_of
from gert.transforms.inversion.squaring import Squaring

_MODERATE = 500  # states
_TRIFLE = 1e9  # operations; so much is spent on the last digits of a float, in a chain of moderate size


def chain_enclosures(rates: Rates, times: list[sp.Expr], goal: Goal, least: Goal) -> list[arb]:
    """Balls that meet `goal` where that is affordable, and `least` in any case."""
    with ctx.workprec(max(goal.bits, 128) + 64):
        found = dict.fromkeys(times, arb(0))
        if sp.S.Zero in found:
            found[sp.S.Zero] = rates.initial()
        if rates.size and (positive := [time for time in found if time != 0]):
            found |= _positive(rates, positive, goal, least)
        return [found[time] for time in times]


def _positive(rates: Rates, times: list[sp.Expr], goal: Goal, least: Goal) -> dict[sp.Expr, arb]:
    effort, scale = Effort(), ball(rates.scale).real
    means = {time: rates.mean_jumps(time) for time in times}
    found = dict.fromkeys(times, arb(0, 1))
    stepping = uniformisation.cost(rates, [float(mean) for mean in means.values()])
    visits = None
    if stepping <= min(effort.left, Squaring(rates, times, least.bits).cost):
        is_refined = not least.floats or least == goal or rates.size <= _MODERATE
        walk = uniformisation.Uniformisation(rates, count_visits=is_refined)
        deepest = (UNDERFLOW_BITS + 64) * math.log(2) + max(log_of(scale), 0) if goal.floats else math.inf
        found = dict(zip(times, walk.enclosures(list(means.values()), deepest, effort.left), strict=True))
        visits = walk.visits

    def short_of(aim: Goal) -> list[sp.Expr]:
        return [time for time in times if not aim.is_met(found[time] * scale)]

    spare = effort.left if not goal.floats else _TRIFLE if rates.size <= _MODERATE else 0
    for aim, allowed in ((goal, min(spare, effort.left)), (least, effort.left)):
        if allowed and (pending := short_of(aim)):
            plans: list[Squaring | FixedPoint] = [Squaring(rates, pending, aim.bits + 4)]
            smallest = min(log_of(found[time]) for time in pending)
            if visits is not None and math.isfinite(smallest):
                bits = aim.bits + 4 + math.ceil(-smallest / math.log(2))
                plans.append(FixedPoint(rates, [means[time] for time in pending], bits, visits))
            plan = min(plans, key=lambda plan: plan.cost)
            if plan.cost <= allowed:
                found |= zip(pending, plan.enclosures(), strict=True)
    if pending := short_of(least):
        raise _refusal(rates, max(pending, key=lambda time: log_of(means[time])), found, least)
    return {time: value * scale for time, value in found.items()}


def _refusal(rates: Rates, time: sp.Expr, found: dict[sp.Expr, arb], goal: Goal) -> Exception:
    subject = f"at t = {brief(time)}, a chain of {rates.size:,} states"
    value = found[time]
    if value.rad() >= 1:
        jumps = rates.mean_jumps(time).str(2, radius=False)
        advice = "ask for an earlier time, or try its transform as TimeFunction(f.laplace)"
        return Effort.refusal(f"{subject} that may jump {jumps} times", advice)
    known = value * ball(rates.scale).real
    digits = int(value.rel_accuracy_bits() * math.log10(2)) - 1
    advice = (
        f"ask for digits={digits}" if digits > 0 else f"it is below {known.abs_upper().str(2, radius=False)}"
    )
    return PrecisionError(str(Effort.refusal(f"to give {goal.digits} digits {subject}", advice)))
