"""Build spreadsheet formulas with Python's operators, calculating each one's result as it is built.

A workbook stores a result beside each formula, for programs that do not calculate. Both come from one expression
here, so a check of the stored result is a check of the formula. The functions have their spreadsheet names.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist
from typing import Any

import numpy as np

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
"""The precedence of a formula's outermost operator, from the loosest to the tightest."""


@dataclass(frozen=True, eq=False)
class Formula:
    """A spreadsheet expression, such as a cell, a range or a calculation, with its result."""

    text: str
    """The expression, without a leading `=`."""
    value: Any
    """A number, a truth value or a text. It is an array if the expression is a range, or is calculated from one."""
    precedence: int = _ATOM

    def __add__(self, other: "Operand") -> "Formula":
        return _binary(self, "+", other)

    def __radd__(self, other: float) -> "Formula":
        return _binary(other, "+", self)

    def __sub__(self, other: "Operand") -> "Formula":
        return _binary(self, "-", other)

    def __rsub__(self, other: float) -> "Formula":
        return _binary(other, "-", self)

    def __mul__(self, other: "Operand") -> "Formula":
        return _binary(self, "*", other)

    def __rmul__(self, other: float) -> "Formula":
        return _binary(other, "*", self)

    def __truediv__(self, other: "Operand") -> "Formula":
        return _binary(self, "/", other)

    def __rtruediv__(self, other: float) -> "Formula":
        return _binary(other, "/", self)

    def __pow__(self, other: int) -> "Formula":
        return _binary(self, "^", other)

    def __gt__(self, other: "Operand") -> "Formula":
        return _binary(self, ">", other)

    def __ge__(self, other: "Operand") -> "Formula":
        return _binary(self, ">=", other)

    def __lt__(self, other: "Operand") -> "Formula":
        return _binary(self, "<", other)

    def __le__(self, other: "Operand") -> "Formula":
        return _binary(self, "<=", other)

    def __neg__(self) -> "Formula":
        return Formula(f"-{_bracketed(self, _ATOM)}", -self.value, _SUM)

    def __bool__(self) -> bool:
        raise TypeError("a formula has no truth value: use IF, or test its `value`")

    def equals(self, other: "Operand") -> "Formula":
        """Return the formula that tests whether this equals `other`."""
        return _binary(self, "=", other)


Operand = Formula | float | str
"""A formula or a constant. A text must be one of the project's own words, never the user's."""

_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "+": (_SUM, operator.add),
    "-": (_SUM, operator.sub),
    "*": (_PRODUCT, operator.mul),
    "/": (_PRODUCT, operator.truediv),
    "^": (_POWER, operator.pow),
    ">": (_COMPARISON, operator.gt),
    ">=": (_COMPARISON, operator.ge),
    "<": (_COMPARISON, operator.lt),
    "<=": (_COMPARISON, operator.le),
    "=": (_COMPARISON, operator.eq),
}


def as_formula(given: Operand) -> Formula:
    """Return a constant as a formula, or a formula as it is."""
    if isinstance(given, Formula):
        return given
    if isinstance(given, str):
        return Formula(f'"{given}"', given)
    return Formula(f"{given:.16G}", np.float64(given), _ATOM if given >= 0 else _SUM)


def _bracketed(formula: Formula, least: int) -> str:
    """Return a formula's text, in brackets if its precedence is below `least`."""
    return formula.text if formula.precedence >= least else f"({formula.text})"


def _binary(left: Operand, sign: str, right: Operand) -> Formula:
    """Join two operands with an operator. Division by zero is silent, since `IF` may discard the result."""
    first, second = as_formula(left), as_formula(right)
    precedence, calculate = _OPERATORS[sign]
    text = _bracketed(first, precedence) + sign + _bracketed(second, precedence + 1)
    with np.errstate(all="ignore"):
        return Formula(text, calculate(first.value, second.value), precedence)


def _function(name: str, calculate: Callable[..., Any]) -> Callable[..., Formula]:
    """Define a spreadsheet function by its name and the Python function that gives its result."""

    def call(*arguments: Operand) -> Formula:
        formulas = [as_formula(each) for each in arguments]
        with np.errstate(all="ignore"):
            value = calculate(*(each.value for each in formulas))
        return Formula(f"{name}({','.join(each.text for each in formulas)})", value)

    return call


AND = _function("AND", lambda *conditions: all(conditions))
EXP = _function("EXP", np.exp)
IF = _function("IF", lambda condition, then, otherwise: then if condition else otherwise)
MAX = _function("MAX", lambda *values: reduce(np.maximum, values))
MIN = _function("MIN", lambda *values: reduce(np.minimum, values))
NORMSINV = _function("NORMSINV", lambda share: np.float64(NormalDist().inv_cdf(share)))
SQRT = _function("SQRT", np.sqrt)
SUM = _function("SUM", lambda *ranges: sum(np.sum(each) for each in ranges))
SUMPRODUCT = _function("SUMPRODUCT", lambda *ranges: np.sum(reduce(operator.mul, ranges), dtype=np.float64))
TANH = _function("TANH", np.tanh)
