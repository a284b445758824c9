"""The moment generating function of a `sympy.stats` variable."""

import sys

import sympy as sp

from gert.algebra.symbols import require_unused, s, symbols_in
from gert.algebra.values import to_expr
from gert.durations import Discrete
from gert.errors import UnsupportedError, brief


def is_random(value: object) -> bool:
    # Whoever has a random variable has imported sympy.stats; nobody else should wait for it.
    module = sys.modules.get("sympy.stats.rv")
    return module is not None and isinstance(value, sp.Expr) and value.has(module.RandomSymbol)


def mgf_of(time: sp.Expr) -> sp.Expr:
    """For a constant plus multiples of independent variables."""
    from sympy.stats.rv import RandomSymbol

    variables = sorted(time.atoms(RandomSymbol), key=sp.default_sort_key)
    plain = {x: sp.Dummy() for x in variables}
    linear = to_expr(time.xreplace(plain))
    slopes = [linear.diff(x) for x in plain.values()]
    if any(slope.has(*plain.values()) for slope in slopes):
        raise UnsupportedError(f"the time {brief(time)} is not linear in its variables; give its mgf instead")
    require_unused("s", symbols_in([linear]), "the variable of the moment generating function")
    constant = linear.xreplace(dict.fromkeys(plain.values(), sp.S.Zero))
    factors = [_single(x).xreplace({s: slope * s}) for x, slope in zip(variables, slopes, strict=True)]
    return sp.Mul(sp.exp(constant * s), *factors)


def _single(variable: sp.Expr) -> sp.Expr:
    from sympy.stats.frv import SingleFiniteDistribution

    distribution = getattr(variable.pspace, "distribution", None)
    if distribution is None or is_random(sp.Add(*(x for x in distribution.args if isinstance(x, sp.Expr)))):
        raise UnsupportedError(f"{brief(variable)} depends on other variables; give the branch's mgf instead")
    name = type(distribution).__name__.removesuffix("Distribution")
    require_unused("s", symbols_in([distribution]), "the variable of the moment generating function")
    if name == "Binomial":
        n, p, success, failure = (to_expr(x) for x in distribution.args)
        return (p * sp.exp(success * s) + (1 - p) * sp.exp(failure * s)) ** n
    if isinstance(distribution, SingleFiniteDistribution) and not distribution.is_symbolic:
        return Discrete(dict(distribution.dict)).mgf
    # sympy's public method falls back on an integral that may never finish, so only its closed forms are taken.
    exact = distribution.xreplace({x: to_expr(x) for x in distribution.atoms(sp.Float)})
    try:
        mgf = exact._moment_generating_function(s)
    except (AttributeError, NotImplementedError):
        mgf = None
    if isinstance(mgf, sp.Piecewise) and mgf.args[0].cond == sp.Ne(s, 0):
        mgf = mgf.args[0].expr
    if mgf is None or mgf.has(sp.Piecewise) or name in _UNTRUSTED:
        raise UnsupportedError(
            f"no moment generating function is known for the {name} variable {brief(variable)}; "
            "give the branch an mgf, or a duration such as gert.Gamma with the same mean and variance"
        )
    return mgf


_UNTRUSTED: set[str] = set()
