"""Random programs on lattices, and the same programs expanded to trees."""

from itertools import pairwise

import numpy as np

import polyrisk as pr
from tests.cases import pick

MEASURES = [
    pr.MeanAVaR(tail=0.3, weight=0.5),
    pr.AVaR(tail=0.4),
    pr.WorstCase(),
    pr.Expectation(),
    pr.MeanSemideviation(),
]


def random_lattice(rng, depth):
    sizes, kind = [1, *rng.integers(2, 4, depth)], rng.integers(3)
    if kind == 0:
        return pr.binomial_lattice(depth, up=2, down=0.5, probability=0.4)
    moves = []
    for here, there in pairwise(sizes):
        p = rng.dirichlet(np.ones(there), here if kind == 1 else 1) * np.ones((here, 1))
        p[(p < 0.15) & (kind == 1)] = 0
        moves.append(p / p.sum(axis=1, keepdims=True))
    return pr.Lattice(moves)


def random_case(seed, depth=3):
    """Each array varies by state, or not. Some rows are equations, and no stage need be feasible
    from every decision before it, but one path of decisions is."""
    rng = np.random.default_rng(seed)
    lattice, decisions, u = random_lattice(rng, depth), [], np.zeros(0)
    scale = pick(rng, [1, 1, 1000])
    for t in range(depth + 1):
        states, n, m = len(lattice.names[lattice.names.get_loc(t)]), *rng.integers(1, 4, 2)

        def draw(*shape, states=states):
            return rng.normal(size=pick(rng, [shape, (states, *shape)]))

        x, matrix = scale * rng.random(n), draw(m, n)
        link = draw(m, u.size) * (rng.random(u.size) < 0.8)
        rows, equation = matrix @ x + link @ u, (np.arange(m) == 0) & (rng.random() < 0.3)
        decisions.append(
            pr.Decision(
                variables=[f"x{j}" for j in range(n)],
                lower=pick(rng, [0, -scale * abs(draw(n))]),
                upper=x + scale * abs(draw(n)),
                matrix=matrix,
                link=link if t else None,
                row_lower=np.where(equation, rows, -np.inf),
                row_upper=rows + scale * abs(draw(m)) * ~equation,
                reward=draw(n),
                carried=draw(u.size) * pick(rng, [0, 1]) if t else 0,
                payment=scale * draw(),
            )
        )
        u = x
    risk = pick(rng, [pick(rng, MEASURES), [pick(rng, MEASURES) for _ in range(depth)]])
    return lattice, risk, decisions, pick(rng, [0, 0.05])


def at_nodes(lattice, decisions):
    """Each array at each node of the lattice's tree, padded with variables that are 0."""
    nodes = lattice.tree_states()
    n = max(len(one.variables) for one in decisions)
    m = max(0 if one.matrix is None else np.shape(one.matrix)[-2] for one in decisions)
    shapes = {"lower": [n], "upper": [n], "reward": [n], "carried": [n], "payment": []}
    shapes |= {"matrix": [m, n], "link": [m, n], "row_lower": [m], "row_upper": [m]}
    arrays = {name: np.zeros((len(nodes), *shape)) for name, shape in shapes.items()}
    for node, (t, state) in enumerate(nodes):
        one, states = decisions[t], [s for stage, s in lattice.names if stage == t]
        a, b = len(one.variables), len(decisions[max(t - 1, 0)].variables)
        r = 0 if one.matrix is None else np.shape(one.matrix)[-2]
        own = {"lower": [a], "upper": [a], "reward": [a], "carried": [b], "payment": []}
        own |= {"matrix": [r, a], "link": [r, b], "row_lower": [r], "row_upper": [r]}
        for name, shape in own.items():
            if (given := getattr(one, name)) is not None:
                value = np.broadcast_to(given, (len(states), *shape))[states.index(state)]
                arrays[name][(node, *map(slice, shape))] = value
    return arrays


def on_tree(lattice, risk, decisions, **options):
    arrays = at_nodes(lattice, decisions)
    whole = pr.Decision(variables=range(arrays["lower"].shape[1]), **arrays)
    return pr.solve_multistage(lattice.tree(), risk, whole, **options)


def followed(strategy, lattice, risk, decisions, rate=0):
    """The nested risk of doing at every node what the strategy says, and the worst breach."""
    tree, a = lattice.tree(), at_nodes(lattice, decisions)
    chosen, x = {-1: None}, np.zeros((len(tree) + 1, a["lower"].shape[1]))
    for node, (t, state) in enumerate(lattice.tree_states()):
        chosen[node] = strategy.decide(t, chosen[tree.parents[node]], state=state)
        x[node, : len(chosen[node])] = chosen[node]
    u, x = x[tree.parents], x[:-1]
    rows = np.vecdot(a["matrix"], x[:, None]) + np.vecdot(a["link"], u[:, None])
    faults = np.hstack(
        [a["lower"] - x, x - a["upper"], a["row_lower"] - rows, rows - a["row_upper"]]
    )
    paid = np.vecdot(a["reward"], x) + np.vecdot(a["carried"], u) + a["payment"]
    return pr.Nested(risk, rate=rate)(tree, paid).iloc[0], faults.max()
