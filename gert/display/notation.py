"""An arranged formula written out, as plain text or as LaTeX."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

import flint
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from gert.display.arrangement import Arranger, Factor, Product, Sum, is_decimal
from gert.display.escaping import latex_text, name_latex, one_line
from gert.display.lines import BREAK, unbroken, width

_SURVEYED = 20_000  # subexpressions in which names and numbers are looked for
_LONGEST_INTEGER = 40
_DEEPEST_ABRIDGED = 8


def parts(exprs: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Subexpressions, lazily and without recursion."""
    pending = [iter(exprs)]
    while pending:
        for part in pending[-1]:
            yield part
            if part.args:
                pending.append(iter(part.args))
                break
        else:
            pending.pop()


def _numbers(node: object) -> Iterator[Fraction]:
    if isinstance(node, Product):
        yield node.number
        for base, exponent in node.factors:
            if isinstance(base, sp.Rational) and exponent.is_Rational:
                yield Fraction(1, 3)  # beside a surd, as beside a third, decimals would look rounded
            yield from _numbers(base)
    elif isinstance(node, Sum):
        for term in node.terms:
            yield from _numbers(term)


def _reads_as_decimals(numbers: Iterable[Fraction]) -> bool:
    """Tenths are written 0.9; halves and quarters alone, or in the company of thirds, stay fractions."""
    numbers = list(numbers)
    return all(map(is_decimal, numbers)) and any(number.denominator % 5 == 0 for number in numbers)


class Notation:
    """Writes formulas that stand together, so that they agree on names and on decimals.

    `exprs` are those formulas, or a fair sample of them.
    """

    times = "*"
    plus, minus = " + ", " - "
    dots = "..."

    def __init__(self, exprs: Iterable[sp.Basic], var: str | None = None) -> None:
        exprs = list(exprs)
        seen = list(islice(parts(exprs), _SURVEYED))
        self.names = sorted({part.name for part in seen if isinstance(part, sp.Symbol)})
        self.var = var or next((name for name in "zst" if name in self.names), None)
        fractions = (Fraction(part.p, part.q) for part in seen if part.is_Rational)
        self._decimals_throughout = len(exprs) > 1 and _reads_as_decimals(fractions)
        self._decimals = False
        self._arrange = Arranger(self.var)
        self._depth = 0

    def write(self, expr: sp.Basic, keep: int | None = None) -> str:
        """With `keep`, a sum shows only that many terms, and long integers are cut."""
        self._arrange, self._depth = Arranger(self.var, keep), 0
        self._decimals = self._decimals_throughout
        return self.inner(expr)

    def inner(self, expr: sp.Basic) -> str:
        if not isinstance(expr, sp.Expr) or expr.is_Matrix or not expr.is_commutative:
            return self.other(expr)
        if self._arrange.keep and self._depth > _DEEPEST_ABRIDGED:
            return self.dots
        product, before = self._arrange(expr), self._decimals
        numbers = list(_numbers(product))
        self._decimals = bool(product.factors and _reads_as_decimals(numbers)) or (
            self._decimals_throughout and all(map(is_decimal, numbers))
        )
        self._depth += 1
        written = self._signed(product)
        self._decimals, self._depth = before, self._depth - 1
        return written

    def _signed(self, product: Product) -> str:
        if product.number == 1 and len(product.factors) == 1:
            base, exponent = product.factors[0]
            if isinstance(base, Sum) and exponent == 1:
                return self._sum(base)
        return ("-" if product.number < 0 else "") + self._product(product)

    def _sum(self, total: Sum) -> str:
        signed = [(self.minus if t.number < 0 else self.plus, self._product(t)) for t in total.terms]
        if total.omitted:
            signed.append((self.plus, self.omission(f"{total.omitted:,} {'more ' * bool(signed)}terms")))
        first = ("-" if signed[0][0] == self.minus else "") + signed[0][1]
        return first + "".join(sign + term for sign, term in signed[1:])

    def _product(self, product: Product) -> str:
        """Without its sign."""
        number, factors, keep = abs(product.number), product.factors, self._arrange.keep
        hidden = len(factors) - 3 * keep if keep and len(factors) > 3 * keep + 4 else 0
        factors = factors[: len(factors) - hidden]
        above = [factor for factor in factors if not _is_below(factor)]
        below = [(base, -exponent) for base, exponent in filter(_is_below, factors)]
        top, bottom = [], []
        if (
            number.denominator > 1
            and self._decimals
            and (product.spread or self._decimals_throughout or not below)
        ):
            top = [self._decimal(number)]
        elif number.denominator > 1 and below and product.spread:
            top = [self.ratio(self.integer(number.numerator), self.integer(number.denominator))]
        elif number.denominator > 1 and not below:
            return self.share(number, self._powers(above, hidden))
        else:
            top = [self.integer(number.numerator)] if number.numerator != 1 or not above else []
            bottom = [self.integer(number.denominator)] if number.denominator > 1 else []
        if not below:
            return self.join(top + self._powers(above, hidden))
        return self.fraction(self._side(top, above, hidden), self._side(bottom, below, 0))

    def _side(self, number: list[str], factors: list[Factor], hidden: int) -> tuple[str, str]:
        """One side of a fraction: as it stands over or under a bar, and as it stands beside a slash."""
        if not number and not hidden and len(factors) == 1:
            base, exponent = factors[0]
            if isinstance(base, Sum) and exponent == 1:
                written = self._sum(base)
                return written, self.bracket(written)
        pieces = number + self._powers(factors, hidden)
        written = self.join(pieces)
        return written, written if len(pieces) == 1 else self.bracket(written)

    def _powers(self, factors: list[Factor], hidden: int) -> list[str]:
        more = [self.bracket(self.omission(f"{hidden:,} more factors"))] if hidden else []
        return [self._power(*factor) for factor in factors] + more

    def _power(self, base: Any, exponent: sp.Expr) -> str:
        if base is sp.E:
            return self.exponential(exponent)
        if isinstance(base, Sum | Product):
            written, closed = self._sum(base) if isinstance(base, Sum) else self._signed(base), False
        elif base.is_Symbol:
            written, closed = self.symbol(base.name), True
        elif base.is_Rational:
            written, closed = self.inner(base), base.is_Integer and base >= 0
        else:
            written = self.other(base)
            closed = (exponent == 1 and (base.is_Atom or base.is_Function)) or self.is_closed(base)
            closed = closed or (
                exponent == 1 and self._depth == 1 and isinstance(base, sp.RootSum | sp.Order)
            )
        if exponent == sp.S.Half:
            return self.root(written)
        written = written if closed else self.bracket(written)
        return written if exponent == 1 else self.power(written, exponent)

    def _decimal(self, number: Fraction) -> str:
        whole, rest = divmod(number, 1)
        return f"{self.integer(int(whole))}.{int(rest * 10**12):012d}".rstrip("0")

    def integer(self, number: int) -> str:
        digits = str(flint.fmpz(number))  # FLINT has no cap on digits, and is quick on millions
        if self._arrange.keep and len(digits) > _LONGEST_INTEGER:
            return self.cut_integer(digits[:12], f"{len(digits) - 18:,} digits", digits[-6:])
        return digits

    def cut_integer(self, first: str, between: str, last: str) -> str:
        return f"{first}...({between})...{last}"

    def omission(self, what: str) -> str:
        return f"... ({what})"

    def symbol(self, name: str) -> str:
        return name if name.rstrip("'").isidentifier() else repr(one_line(name))

    def join(self, factors: list[str]) -> str:
        return self.times.join(factors)

    def bracket(self, written: str) -> str:
        return f"({written})"

    def ratio(self, top: str, bottom: str) -> str:
        return f"({top}/{bottom})"

    def share(self, number: Fraction, factors: list[str]) -> str:
        top = [self.integer(number.numerator)] if number.numerator != 1 or not factors else []
        return f"{self.join(top + factors)}/{self.integer(number.denominator)}"

    def fraction(self, top: tuple[str, str], bottom: tuple[str, str]) -> str:
        # A product needs no brackets before a slash.
        bare = top[1] == f"({top[0]})" and not re.search(" [-+] |^-", _outermost(top[0]))
        return f"{top[0] if bare else top[1]}/{bottom[1]}"

    def root(self, written: str) -> str:
        return f"sqrt({written})"

    def exponential(self, exponent: sp.Expr) -> str:
        return f"exp({self.inner(exponent)})"

    def power(self, base: str, exponent: sp.Expr) -> str:
        plain = exponent.is_Symbol or (exponent.is_Integer and exponent > 0)
        return f"{base}**{self.inner(exponent) if plain else self.bracket(self.inner(exponent))}"

    def is_closed(self, base: sp.Expr) -> bool:
        """Whether `base` needs no brackets as a factor or under an exponent."""
        return not base.is_Number or bool(base >= 0)

    def other(self, expr: sp.Basic) -> str:
        return _SympyText(self, expr).doprint(expr)


def _outermost(text: str) -> str:
    """`text` without what stands in brackets."""
    depth, kept = 0, []
    for piece in re.split(r"([()])", text):
        depth += (piece == "(") - (piece == ")")
        if not depth:
            kept.append(piece)
    return "".join(kept)


def _is_below(factor: Factor) -> bool:
    base, exponent = factor
    return base is not sp.E and bool(exponent.is_Rational and exponent < 0)


class LatexNotation(Notation):
    """Math-mode LaTeX. What is wider than `room` digits is written so that it can break at `BREAK`."""

    plus, minus = f"{BREAK} + ", f"{BREAK} - "
    dots = r"\cdots"

    def __init__(
        self,
        exprs: Iterable[sp.Basic],
        var: str | None = None,
        *,
        screen: bool = False,
        room: float | None = None,
    ) -> None:
        super().__init__(exprs, var)
        self.screen, self.room = screen, room
        self._symbols: dict[str, str] = {}
        self._taken: set[str] = set()
        for name in self.names:
            self.symbol(name)

    def _fits(self, written: str, share: float = 1) -> bool:
        return self.room is None or (len(written) < 40 * self.room and width(written) <= share * self.room)

    def symbol(self, name: str) -> str:
        if name not in self._symbols:
            written = name_latex(name, screen=self.screen)
            if written in self._taken:  # q1 and q_1 are two parameters
                written = latex_text(name, screen=self.screen)
            self._symbols[name] = written
            self._taken.add(written)
        return self._symbols[name]

    def integer(self, number: int) -> str:
        digits = super().integer(number)
        if not digits.isdigit() or self._fits(digits):
            return digits
        return BREAK.join(digits[start : start + 10] for start in range(0, len(digits), 10))

    def cut_integer(self, first: str, between: str, last: str) -> str:
        return rf"{first}\ldots\text{{({between})}}\ldots {last}"

    def omission(self, what: str) -> str:
        return rf"\cdots\ \text{{({what})}}"

    def join(self, factors: list[str]) -> str:
        written = factors[:1]
        for before, factor in pairwise(factors):
            upright = any(piece.startswith((r"\mathrm", r"\text")) for piece in (before, factor))
            written += [r" \cdot " if factor[0].isdigit() else r" \, " if upright else " ", factor]
        if self._fits("".join(written), 0.5):
            return "".join(written)
        return "".join(BREAK + r" \cdot " if index % 2 else piece for index, piece in enumerate(written))

    def bracket(self, written: str) -> str:
        if not self._fits(written, 0.5):
            return rf"\bigl({written}\bigr)"
        return rf"\left({unbroken(written)}\right)" if r"\frac" in written else f"({unbroken(written)})"

    def ratio(self, top: str, bottom: str) -> str:
        return self.fraction((top, top), (bottom, bottom))

    def share(self, number: Fraction, factors: list[str]) -> str:
        return self.join(
            [self.ratio(self.integer(number.numerator), self.integer(number.denominator)), *factors]
        )

    def fraction(self, top: tuple[str, str], bottom: tuple[str, str]) -> str:
        if self._fits(top[0]) and self._fits(bottom[0]):
            return rf"\frac{{{unbroken(top[0])}}}{{{unbroken(bottom[0])}}}"
        return rf"{top[1]}{BREAK} \Big/ {bottom[1]}"

    def root(self, written: str) -> str:
        return rf"\sqrt{{{unbroken(written)}}}" if self._fits(written) else self.bracket(written) + "^{1/2}"

    def exponential(self, exponent: sp.Expr) -> str:
        written = self.inner(exponent)
        if "e" in self.names or not self._fits(written, 0.5):
            return rf"\exp{self.bracket(written)}"
        return "e" if exponent == 1 else f"e^{{{unbroken(written)}}}"

    def power(self, base: str, exponent: sp.Expr) -> str:
        if "^" in base and not base.endswith(")"):
            base = f"{{{base}}}"
        fractional = exponent.is_Rational and not exponent.is_Integer
        raised = (
            f"{self.integer(exponent.p)}/{self.integer(exponent.q)}" if fractional else self.inner(exponent)
        )
        return f"{base}^{{{unbroken(raised)}}}"

    def is_closed(self, base: sp.Expr) -> bool:
        return bool(base.is_NumberSymbol or isinstance(base, sp.binomial | sp.floor | sp.ceiling | sp.Abs))

    def other(self, expr: sp.Basic) -> str:
        return _SympyLatex(self, expr).doprint(expr)


class _Returning:
    """Lets a sympy printer write one function or operator, and hands its arguments back to the notation."""

    def __init__(self, notation: Notation, outermost: sp.Basic) -> None:
        super().__init__()
        self._notation, self._outermost = notation, outermost

    def _print(self, expr: Any, **options: Any) -> str:
        ours = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Symbol | sp.Rational)
        if ours and expr is not self._outermost and not options and not expr.is_Matrix:
            return unbroken(self._notation.inner(expr))
        return super()._print(expr, **options)  # type: ignore[misc]


class _SympyText(_Returning, StrPrinter):
    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"  # the parser reads I as a parameter

    def _print_Float(self, expr: sp.Float) -> str:
        return str(expr)


class _SympyLatex(_Returning, LatexPrinter):
    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return r"\mathrm{i}"

    def _print_AppliedUndef(self, expr: sp.Expr) -> str:
        arguments = ", ".join(map(self._print, expr.args))
        return self._notation.symbol(expr.name) + rf"\!\left({arguments}\right)"

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if isinstance(expr, sp.core.function.AppliedUndef):
            return self._print_AppliedUndef(expr)
        return str(super()._print_Function(expr, exp))
