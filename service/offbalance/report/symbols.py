"""Sets an equation's terms in HTML, such as Q with the subscript "influent"."""

from collections.abc import Iterable

import sympy
from markupsafe import Markup

from offbalance.plant.layout import spoken

_LONGEST_BRACKET = 4  # variables; a longer sum gets a name and a line of its own
_TIMES = Markup(" · ")


class Typesetter:
    """Sets the terms of one equation, and collects the long sums that they share."""

    def __init__(self) -> None:
        self._names: dict[sympy.Expr, Markup] = {}
        self.definitions: list[tuple[Markup, Markup]] = []

    def set(self, expression: sympy.Expr) -> Markup:
        if expression.is_Symbol:
            place, _, quantity = expression.name.rpartition(".")
            return Markup("<var>{}<sub>{}</sub></var>").format(spoken(quantity), spoken(place))
        if expression.is_Number:
            return Markup("{:g}").format(float(expression))
        return self._sum(expression) if expression.is_Add else self._product(expression)

    def terms(self, terms: Iterable[sympy.Expr]) -> Markup:
        """A sum in the given order. A term that is a sum itself stays together, in brackets."""
        text = Markup()
        for term in terms:
            sign = " − " if _is_negative(term) else " + " if text else ""
            text += sign + self._factor(-term if _is_negative(term) else term)
        return text or Markup("0")

    def products(self, products: Iterable[Iterable[str]]) -> Markup:
        """A sum of products of variables, given by name."""
        return self.terms(sympy.Mul(*map(sympy.Symbol, names)) for names in products)

    def _sum(self, expression: sympy.Expr) -> Markup:
        return self.terms(sorted(expression.args, key=lambda term: (_is_negative(term), str(term))))

    def _product(self, expression: sympy.Expr) -> Markup:
        coefficient, factors = expression.as_coeff_mul()
        above = [] if abs(coefficient) == 1 else [self.set(abs(coefficient))]
        below = []
        for factor in sorted(factors, key=lambda factor: (not str(factor).endswith(".Q"), factor.is_Add)):
            base, power = factor.as_base_exp()
            text = self._factor(base) + (
                Markup("<sup>{}</sup>").format(abs(power)) if abs(power) != 1 else ""
            )
            (below if power < 0 else above).append(text)
        product = _TIMES.join(above) or Markup("1")
        if below:
            product += " / " + (below[0] if len(below) == 1 else "(" + _TIMES.join(below) + ")")
        return "−" + product if coefficient < 0 else product

    def _factor(self, expression: sympy.Expr) -> Markup:
        if not expression.is_Add:
            return self.set(expression)
        if expression.count(sympy.Symbol) <= _LONGEST_BRACKET:
            return "(" + self._sum(expression) + ")"
        if expression not in self._names:
            definition = self._sum(expression)
            self._names[expression] = Markup("<var>S<sub>{}</sub></var>").format(len(self._names) + 1)
            self.definitions.append((self._names[expression], definition))
        return self._names[expression]


def _is_negative(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)
