"""The generators over which a set of expressions is rational, shared between related powers.

``exp(2*s)`` and ``exp(3*s)`` become powers of ``exp(s)``; ``(q*z)**(k - 1)`` becomes ``(q*z)**k`` over ``q*z``.
A power is taken apart no further than its relatives need, so results keep the user's own way of writing.
Taking ``(q*z)**k`` apart into ``q**k * z**k`` assumes that the symbols are positive or k is whole.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import reduce

import sympy as sp

Monomial = list[tuple[sp.Expr, int]]
"""A product of whole powers of generators."""

_Key = tuple[sp.Expr, sp.Expr]  # a base, and a term of its exponent without the coefficient
_Vector = dict[_Key, sp.Rational]

# exp(s/1000) beside exp(5000*s) would make polynomials of enormous degree; such powers stay unrelated.
_WIDEST_RATIO = 2_000
_LARGEST_REWRITTEN = 60  # operations in a base or an exponent


def is_power(atom: sp.Expr) -> bool:
    """Whether `atom` obeys the laws of exponents. ``0**(k - 1)`` does not."""
    return bool((atom.is_Pow and atom.base != 0) or isinstance(atom, sp.exp) or atom is sp.E)


def whole_part(atom: sp.Expr) -> tuple[sp.Expr, int]:
    """The base of a power, and the whole number in its exponent that ordinary arithmetic takes care of."""
    base, exponent = atom.as_base_exp()
    constant = exponent.as_coeff_Add(rational=True)[0]
    return base, 0 if base is sp.E else int(constant)


def relate(powers: Iterable[sp.Expr]) -> dict[sp.Expr, Monomial]:
    """Each power, less its whole part, as a product of generators."""
    vectors = {}
    for atom in powers:
        base, whole = whole_part(atom)
        vectors[atom] = _vector(base, atom.as_base_exp()[1] - whole)
    vectors = _with_shared_factors(vectors)

    users: dict[_Key, list[sp.Expr]] = defaultdict(list)
    for atom, vector in vectors.items():
        for key in vector:
            users[key].append(atom)
    units = {key: _units([vectors[atom][key] for atom in atoms]) for key, atoms in users.items()}

    related = {}
    for atom, vector in vectors.items():
        if len(vector) > 1 and all(len(users[key]) == 1 for key in vector):
            base, whole = whole_part(atom)
            related[atom] = [(base ** (atom.as_base_exp()[1] - whole), 1)]
        else:
            related[atom] = [
                (base ** (units[base, term][c] * term), int(c / units[base, term][c]))
                for (base, term), c in vector.items()
            ]
    return related


def _vector(base: sp.Expr, exponent: sp.Expr) -> _Vector:
    if _is_small(exponent):
        exponent = sp.expand(exponent, power_base=False, power_exp=False, log=False)
    terms = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent))
    return {(base, term): coefficient for coefficient, term in terms if coefficient}


def _is_small(expr: sp.Expr) -> bool:
    """Whether sympy can be trusted to expand or factor `expr` at once."""
    growth = math.prod(abs(x.exp.p) for x in expr.atoms(sp.Pow) if x.exp.is_Rational and x.base.is_Add)
    degree = max((abs(x.exp.p) for x in expr.atoms(sp.Pow) if x.exp.is_Rational), default=1)
    sums = len(expr.atoms(sp.Add))
    return bool(growth <= 8 and degree <= 30 and sums <= 8 and expr.count_ops() <= _LARGEST_REWRITTEN)


def _with_shared_factors(vectors: dict[sp.Expr, _Vector]) -> dict[sp.Expr, _Vector]:
    """Split into factors those bases that share one under the same exponent, and no others."""
    bases: dict[sp.Expr, set[sp.Expr]] = defaultdict(set)
    fractional = set()
    for vector in vectors.values():
        for (base, term), coefficient in vector.items():
            bases[term].add(base)
            if not coefficient.is_Integer:
                fractional.add((base, term))
    pieces = {
        (base, term): _factors(base, term, bool(term.is_integer) and (base, term) not in fractional)
        for term, group in bases.items()
        if len(group) > 1 and term != 1
        for base in group
    }
    owners: dict[_Key, int] = defaultdict(int)
    for piece in pieces.values():
        for key in piece:
            owners[key] += 1

    def split(vector: _Vector) -> _Vector:
        result: _Vector = defaultdict(lambda: sp.S.Zero)
        for key, coefficient in vector.items():
            shares = key in pieces and any(owners[part] > 1 for part in pieces[key])
            for part, multiple in (pieces[key] if shares else {key: 1}).items():
                result[part] += coefficient * multiple
        return {key: coefficient for key, coefficient in result.items() if coefficient}

    return {atom: split(vector) for atom, vector in vectors.items()}


def _factors(base: sp.Expr, term: sp.Expr, whole: bool) -> _Vector:
    """``base**term`` over the factors of the base. Factors of unknown sign part only under a `whole` exponent."""
    number, rest = (sp.factor(base) if _is_small(base) else base).as_coeff_Mul(rational=True)
    found = [(sp.Integer(p), sp.Integer(m)) for p, m in sp.factorrat(abs(number), limit=10_000).items()]
    sign, doubtful = sp.sign(number), []
    for factor in sp.Mul.make_args(rest) if rest != 1 else ():
        root, order = factor.as_base_exp()
        if is_positive(root):
            found.append((root, order))
        elif not order.is_Integer:
            doubtful.append((factor, sp.S.One))
        elif root.is_Add and root.as_coeff_Add()[0] < 0:
            sign *= (-1) ** (order % 2)
            doubtful.append((-root, order))
        else:
            doubtful.append((root, order))
    if whole or not doubtful:
        found += doubtful + [(sign, sp.S.One)] * bool(sign < 0)
    elif len(doubtful) == 1 and abs(doubtful[0][1]) == 1:
        found.append((sign * doubtful[0][0], doubtful[0][1]))
    else:
        found.append((sign * sp.Mul(*(root**order for root, order in doubtful)), sp.S.One))
    result: _Vector = defaultdict(lambda: sp.S.Zero)
    for root, order in found:
        for key, coefficient in _vector(root, order * term).items():
            result[key] += coefficient
    return result


def is_positive(expr: sp.Expr) -> bool:
    """Whether `expr` is evidently positive for positive values of its symbols."""
    if expr.is_Symbol:
        return expr.is_positive is not False
    if expr.is_Add or expr.is_Mul:
        return all(is_positive(arg) for arg in expr.args)
    if is_power(expr) and expr is not sp.E:
        return is_positive(expr.as_base_exp()[0]) and not expr.has(sp.I)
    return bool(expr.is_positive)


def _units(coefficients: list[sp.Rational]) -> dict[sp.Rational, sp.Rational]:
    """For each coefficient, the exponent of the generator that it is a whole multiple of."""
    sign = -1 if all(c < 0 for c in coefficients) else 1
    groups: list[list[sp.Rational]] = []
    unit = sp.S.Zero
    for c in sorted(set(coefficients), key=lambda c: (abs(c), c)):
        unit = _gcd(unit, c)
        if not groups or abs(c) > unit * _WIDEST_RATIO:
            groups.append([])
            unit = abs(c)
        groups[-1].append(c)
    units = [sign * reduce(_gcd, group, sp.S.Zero) for group in groups]
    return {c: unit for unit, group in zip(units, groups, strict=True) for c in group}


def _gcd(a: sp.Rational, b: sp.Rational) -> sp.Rational:
    return sp.Rational(math.gcd(a.p, b.p), math.lcm(a.q, b.q))
