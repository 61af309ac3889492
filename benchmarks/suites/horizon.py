"""A policy for 12 stages of 50 outcomes and 5 assets, with costs of 0.002, to a gap under 0.1% of
wealth. It is compared with the plain LP of the 10,000-leaf tree, with the same measure and costs.
"""

import polyrisk as pr
from benchmarks.suites.plans import RISK, plain
from benchmarks.tables import duration, print_table, verdict
from benchmarks.timing import best
from polyrisk.data.synthetic import market

TARGET, COST = 5, 0.002


def run(shrink: int) -> None:
    returns, stages, depth = 3 * market(50, 5) + 0.005, *((12, 4) if shrink == 1 else (3, 2))
    seconds, policy = best(lambda: pr.plan_policy(returns, RISK, stages=stages, cost=COST))
    theirs, name, _ = plain(depth, COST)
    ratio, found = seconds / theirs, policy.certificate
    figures = [
        f"{found.gap:.3%}",
        duration(seconds),
        f"{duration(theirs)} ({name})",
        f"{ratio:.2f}×",
    ]
    print_table(
        ["gap", "polyrisk", "the plain LP", "ratio", "target, at most", "result"],
        [[*figures, f"{TARGET}×", verdict(found.ok and ratio <= TARGET)]],
    )
