"""Symbolic proofs, run on the product's own kernels.

A proof is a function that calls kernels on sympy symbols and returns the expressions that must
vanish.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from twin.base.registry import Registry

Residuals = Callable[[], Iterable[Any]]


@dataclass(frozen=True)
class Proof:
    """A statement, and the expressions that vanish if it is true."""

    statement: str
    residuals: Residuals

    def holds(self) -> bool:
        """Return whether there are residuals, and every one is identically zero."""
        residuals = list(self.residuals())
        return bool(residuals) and all(map(_vanishes, residuals))


PROOFS: Registry[Proof] = Registry(
    "proof", "verification.reference.analyser_proofs", "verification.fixtures.*.proofs"
)


def proves(statement: str) -> Callable[[Residuals], Proof]:
    """Register the decorated function as the proof of `statement`.

    Parameters
    ----------
    statement
        What is proved, as ``epsmu verify`` prints it. The function returns the expressions that
        vanish if it is true.
    """
    return lambda residuals: PROOFS.add(residuals.__name__, Proof(statement, residuals))


def rational_symbols(names: str) -> list[Any]:
    """Return symbols whose arithmetic cancels as it goes, which keeps a large proof quick."""
    import sympy

    return list(sympy.field(names, sympy.ZZ)[1:])


def _vanishes(residual: Any) -> bool:
    import sympy

    if residual == 0 or isinstance(residual, sympy.polys.fields.FracElement):
        return bool(residual == 0)
    residual = sympy.sympify(residual)
    if _has_counterexample(residual):  # simplifying what is false can take minutes
        return False
    return bool(
        sympy.expand(sympy.numer(sympy.together(residual))) == 0 or sympy.simplify(residual) == 0
    )


def _has_counterexample(residual: Any) -> bool:
    import sympy

    values = {
        symbol: n + 2 if symbol.is_integer else sympy.Rational(n + 2, 2 * n + 7)
        for n, symbol in enumerate(sorted(residual.free_symbols, key=str))
    }
    size = abs(residual.xreplace(values).evalf(30))
    return bool(size.is_finite and size.is_comparable and size > 1e-9)
