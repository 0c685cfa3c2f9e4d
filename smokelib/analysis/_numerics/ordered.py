"""Exact arithmetic with signs: algebraic numbers, linear inequalities and Routh's test."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

_DIGITS = 30


class Numbers:
    """The fractions. Subclasses are larger fields, in which a sign can still be proved."""

    field: Any = sp.QQ

    def sign(self, a: Any) -> int | None:
        """1, 0 or -1, or None if none of them can be proved."""
        near = self.near(a)
        return (near > 0) - (near < 0)

    def near(self, a: Any) -> Any:
        """A fraction with the sign of `a`, and its first thirty digits."""
        return a

    def shown(self, a: Any) -> sp.Expr:
        return self.field.to_sympy(a)

    def of(self, formula: Any, values: Mapping[sp.Symbol, Any]) -> Any:
        """A rational formula at some `values`, which may be polynomials over this field."""
        if formula in values:
            return values[formula]
        if formula.is_Add or formula.is_Mul:
            first, *rest = (self.of(part, values) for part in formula.args)
            for part in rest:
                first = _either(first, part, formula.is_Add)
            return first
        if formula.is_Pow:
            base, power = self.of(formula.base, values), int(formula.exp)
            return base**power if power > 0 else self.field.one / base**-power
        return self.field.from_sympy(formula)


def _either(a: Any, b: Any, add: bool) -> Any:
    # A polynomial knows how to take in a coefficient, but not the other way round.
    a, b = (b, a) if isinstance(b, dict) else (a, b)
    return a + b if add else a * b


class Algebraic(Numbers):
    """The fractions with one real root of an irreducible polynomial added."""

    def __init__(self, polynomial: sp.Poly, index: int) -> None:
        self.polynomial = polynomial
        self.ends = polynomial.intervals()[index][0]
        self.field = sp.QQ.algebraic_field((polynomial, sp.CRootOf(polynomial, index)))
        self.digits = _DIGITS

    def near(self, a: Any) -> Any:
        while True:
            low, high = map(sp.QQ.from_sympy, self.ends)
            value = slope = size = sp.QQ.zero
            reach = int(max(map(abs, self.ends))) + 1
            for c in a.to_list():
                value, slope, size = value * low + c, slope * reach + size, size * reach + abs(c)
            # By the mean value theorem, the error is at most the steepest slope times the width.
            if slope * (high - low) * 10**_DIGITS <= abs(value):
                return value
            self.digits *= 2
            self.ends = self.polynomial.refine_root(
                *self.ends, eps=sp.Rational(1, 10**self.digits), fast=True
            )

    def shown(self, a: Any) -> sp.Expr:
        near = sp.QQ.to_sympy(self.near(a))
        return near if len(a.to_list()) < 2 else sp.Float(near, _DIGITS)


def exact_points(factor: sp.Poly, coordinates: list[sp.Poly]) -> list[tuple[Numbers, list]]:
    """The non-negative points whose coordinates are these polynomials in a root of `factor`."""
    points: list[tuple[Numbers, list]] = []
    if factor.degree() == 1:
        points.append((Numbers(), [sp.QQ.from_sympy(c.as_expr()) for c in coordinates]))
    else:
        for index in range(len(factor.intervals())):
            root = Algebraic(factor.monic(), index)
            lists = ([sp.QQ.from_sympy(c) for c in p.all_coeffs()] for p in coordinates)
            points.append((root, [root.field(each) for each in lists]))
    return [(numbers, x) for numbers, x in points if -1 not in map(numbers.sign, x)]


def decays(numbers: Numbers, matrix: Sequence[Sequence], zeros: int = 0) -> bool | None:
    """True if every eigenvalue has a negative real part, and False if one has a positive one.

    It leaves out a number of eigenvalues that are known to be `zeros`.
    """
    field, size = numbers.field, len(matrix)
    polynomial = DomainMatrix(list(map(list, matrix)), (size, size), field).charpoly()
    polynomial = polynomial[: size + 1 - zeros]
    if -1 in map(numbers.sign, polynomial):
        return False
    upper, lower = polynomial[::2], polynomial[1::2]
    while lower:
        if (sign := numbers.sign(lower[0])) != 1:
            return False if sign == -1 else None
        ratio, below = upper[0] / lower[0], [*lower[1:], field.zero]
        upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], below, strict=False)]
    return True


def eliminate(rows: Iterable[dict], pivot: dict, key: Hashable) -> None:
    """Scale `pivot` to have 1 at `key`, and use it to clear `key` from the other sparse `rows`."""
    inverse = pivot[key] ** -1  # Dividing is by far the slowest step among algebraic numbers.
    pivot.update({k: entry * inverse for k, entry in pivot.items()})
    others = [(k, entry) for k, entry in pivot.items() if k != key]
    for row in rows:
        if row is not pivot and key in row:
            ratio = row.pop(key)
            for k, entry in others:
                row[k] = row[k] - ratio * entry if k in row else -ratio * entry
                if not row[k]:
                    del row[k]


def rows_of(columns: Iterable[Mapping]) -> dict[Any, dict[int, Any]]:
    """Sparse columns as sparse rows, with the columns numbered."""
    rows: dict[Any, dict[int, Any]] = {}
    for j, column in enumerate(columns):
        for name, entry in column.items():
            rows.setdefault(name, {})[j] = entry
    return rows


def balance(numbers: Numbers, columns: Sequence[Mapping], floors: Sequence) -> list | None:
    """Weights, none below its floor, that make sparse `columns` add up to zero; None if none do.

    This is the dual simplex method with Bland's rule, so it ends, and at a vertex.
    """
    rows = list(rows_of(columns).values())
    basis: dict[int, dict] = {}
    while rows := [row for row in rows if row]:
        rows.sort(key=len, reverse=True)
        row = rows.pop()
        key = min(row, key=lambda j: (bool(floors[j]), j))
        eliminate([*rows, *basis.values()], row, key)
        basis[key] = row
    while True:
        weights = list(floors)
        for key, row in basis.items():
            others = (entry * floors[j] for j, entry in row.items() if j != key and floors[j])
            weights[key] = -sum(others, numbers.field.zero)
        short = [j for j in sorted(basis) if numbers.sign(weights[j] - floors[j]) == -1]
        if not short:
            return weights
        row = basis.pop(short[0])
        helpful = [j for j in sorted(row) if numbers.sign(row[j]) == -1]
        if not helpful:
            return None
        eliminate(basis.values(), row, helpful[0])
        basis[helpful[0]] = row
