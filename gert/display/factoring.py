"""Factors of a small polynomial, for printing only: the effort is bounded, and giving up is always right."""

from typing import Any

import flint
import sympy as sp

MOST_TERMS = 200
_MOST_GENERATORS = 40
_HIGHEST_DEGREE = 120
_MOST_BITS = 400


def shorter_factors(total: sp.Expr, bracketed: bool) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]] | None:
    """A constant and powers whose product is the sum `total`, if shorter to write than it and its brackets."""
    if len(total.args) > MOST_TERMS:
        return None
    terms = [_monomial(term) for term in total.args]
    generators = list(dict.fromkeys(generator for _, powers in terms for generator in powers))
    if len(generators) > _MOST_GENERATORS or not all(_is_small(*term) for term in terms):
        return None
    context = flint.fmpq_mpoly_ctx.get(("x", len(generators)))
    polynomial = context.constant(0)
    for number, powers in terms:
        polynomial += context.term(
            flint.fmpq(number.p, number.q), tuple(powers.get(g, 0) for g in generators)
        )
    content, factors = polynomial.factor()
    factors = _merged(factors)
    cost = sum(_length(factor) + _brackets(factor) + (power > 1) / 2 for factor, power in factors)
    if (len(factors) == 1 and factors[0][1] == 1) or cost >= _length(polynomial) + bracketed:
        return None
    return _rational(content), [(_expression(factor, generators), int(power)) for factor, power in factors]


def _monomial(term: sp.Expr) -> tuple[sp.Rational, dict[sp.Expr, int]]:
    """A term as a number times whole powers of generators; q**(k + 2) has the generators q**k and q."""
    number, rest = term.as_coeff_Mul(rational=True)
    powers: dict[sp.Expr, int] = {}
    for factor in sp.Mul.make_args(rest) if rest != 1 else ():
        base, exponent = factor.as_base_exp()
        apart = base.is_Symbol and exponent.as_coeff_Add()[0] >= 0
        for part in sp.Add.make_args(exponent) if apart else [exponent]:
            count, unit = part.as_coeff_Mul(rational=True)
            whole = count.is_Integer and count > 0 and (base.is_Symbol or unit == 1)
            generator = base**unit if whole else base**part
            powers[generator] = powers.get(generator, 0) + (int(count) if whole else 1)
    return number, powers


def _is_small(number: sp.Rational, powers: dict[sp.Expr, int]) -> bool:
    return (
        max(abs(number.p), number.q).bit_length() <= _MOST_BITS
        and sum(powers.values()) <= _HIGHEST_DEGREE
        and not any(generator.as_base_exp()[0].is_Add for generator in powers)
    )


def _length(polynomial: Any) -> float:
    """Roughly the characters that it takes."""
    return (
        len(polynomial)
        - 1
        + sum(
            max(1, sum(1 + (power > 1) / 2 for power in powers if power) + (abs(number) != 1))
            for powers, number in polynomial.terms()
        )
    )


def _brackets(factor: Any) -> float:
    """What a factor's brackets cost. Those of 1 - x are cheap, for it is the form that readers look for."""
    return 0 if len(factor) == 1 else 0.9 if any(factor.monoms()[-1]) else -0.1


def _merged(factors: list[tuple[Any, int]]) -> list[tuple[Any, int]]:
    """Multiply factors in the same generators where that is shorter: 1 - x**3 stays whole."""
    groups: dict[tuple, list[Any]] = {}
    for factor, power in factors:
        key = (power, len(factor) > 1, tuple(degree > 0 for degree in factor.degrees()))
        groups.setdefault(key, []).append(factor)
    merged = []
    for (power, *_), group in groups.items():
        product = group[0]
        for factor in group[1:]:
            product = product * factor
        apart = sum(_length(factor) + 1 for factor in group)
        merged += [(factor, power) for factor in ([product] if _length(product) + 1 <= apart else group)]
    return merged


def _rational(number: Any) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _expression(polynomial: Any, generators: list[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(_rational(number), *(g ** int(power) for g, power in zip(generators, powers, strict=True)))
            for powers, number in polynomial.terms()
        )
    )
