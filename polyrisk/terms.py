"""The terms that a `Polyhedral` measure is a sum of, for those who write their own."""

from polyrisk.lp.measures.polytope import Polytope
from polyrisk.lp.measures.terms import Mean, Shortfall, Tail, Term

__all__ = ["Mean", "Polytope", "Shortfall", "Tail", "Term"]
