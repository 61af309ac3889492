"""The risk of polyrisk's weights, recomputed, against the textbook LP solved by scipy's linprog.
The difference is in units of the returns' root mean square.
"""

from benchmarks.problems import SPEEDUPS, Problem, scale_of, table_of
from benchmarks.tables import print_table, verdict

TOLERANCE = 1e-9


def row(problem: Problem) -> list[str]:
    returns = problem.returns()
    weights = problem.solve(table_of(returns)).weights.to_numpy()
    ours, textbook = problem.risk_of(returns, weights), problem.textbook_optimum(returns)
    difference = abs(ours - textbook) / scale_of(returns)
    met = difference <= TOLERANCE and problem.violation(weights) <= TOLERANCE
    risks = [f"{ours:.12f}", f"{textbook:.12f}"]
    return [str(problem), *risks, f"{difference:.1e}", f"{TOLERANCE:.0e}", verdict(met)]


def run(shrink: int) -> None:
    print_table(
        ["problem", "polyrisk", "textbook LP", "difference", "target, at most", "result"],
        (row(problem.shrunk(shrink)) for problem in SPEEDUPS),
    )
