"""Ordinary mandates that are hard for a simplex method: many weights lie between their bounds.
The market has seed 1, tails are 5%, and the benchmark and the holdings are equal weights. The
target return is 0.0001 above theirs. Every objective is recomputed from the weights, and polyrisk's
must match the known optimum. Memory is the extra peak resident size, out of an allowance of three
times the table, four squares of its shorter side and 100 MB.
"""

from benchmarks.cell import Cell
from benchmarks.contest import Entry, contest

ENTRIES = (
    Entry(Cell(2_500, 500, bounds=(-1, 1)), 20, 0.0011774213),
    Entry(Cell(2_500, 500, goal="target return", relative=True), 20, 7.235324e-05),
    Entry(Cell(2_500, 500, bounds=(-0.05, 0.05), gross=1.6), 20, 0.0041258912),
    Entry(Cell(10_000, 400, bounds=(-0.3, 0.4)), 50, 0.0029239702),
    Entry(Cell(1_000, 3_000, turnover=0.3, costs=0.001), 50, 0.0135081764),
    Entry(Cell(5_000, 100, "CDaR", bounds=(-1, 1)), 20),
    Entry(Cell(10_000, 100, norm=0.12), 20, 0.0156681374),
)


def run(shrink: int) -> None:
    contest(ENTRIES, shrink)
