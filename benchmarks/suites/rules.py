"""The cost of rules, limits and the ratio, against the plain least-AVaR solve. The ten groups
each hold 5% to 15%; trading starts from equal weights, with turnover 0.5 and costs of 0.1%.
"""

from functools import partial

import polyrisk as pr
from benchmarks.problems import Problem, table_of
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best

TARGET = 5


def run(shrink: int) -> None:
    problem = Problem(100_000, 100).shrunk(shrink)
    table, risk, deep = table_of(problem.returns()), pr.AVaR(tail=0.05), pr.AVaR(tail=0.01)
    plain, least = best(lambda: pr.minimize_risk(table, risk))
    groups = {f"group {k}": table.columns[k::10] for k in range(10)}
    mandate = pr.Constraints(
        groups=groups,
        group_bounds=dict.fromkeys(groups, (0.05, 0.15)),
        holdings={"*": 1 / problem.assets},
        turnover=0.5,
        costs=0.001,
    )
    binding = (deep(least.outcomes) + pr.minimize_risk(table, deep).risk) / 2
    safest = partial(pr.minimize_risk, table, risk)
    calls = {
        "groups, turnover and costs": partial(safest, constraints=mandate),
        "a limit on AVaR 1%": partial(safest, constraints=pr.Constraints(limits={deep: binding})),
        **{
            f"greatest return within {multiple} times the least risk": partial(
                pr.maximize_return, table, limits={risk: multiple * least.risk}
            )
            for multiple in (1.001, 1.2)
        },
        "best ratio": partial(pr.maximize_ratio, table, risk),
    }
    times = ((name, best(call)[0]) for name, call in calls.items())
    print_table(
        [f"{problem}: {duration(plain)}", "time", "ratio", "target, at most", "result"],
        (
            [name, duration(t), f"{t / plain:.1f}×", f"{TARGET}×", verdict(t <= TARGET * plain)]
            for name, t in times
        ),
    )
