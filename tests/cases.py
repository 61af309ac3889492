"""Seeded, awkward scenario tables for property tests."""

import numpy as np

import polyrisk as pr
from polyrisk.data.synthetic import market

SHAPES = [(1, 3), (7, 1), (12, 30), (60, 5), (450, 8), (900, 25), (1700, 6), (600, 45)]
MEASURES = [
    pr.AVaR(tail=0.05),
    pr.AVaR(tail=0.5),
    pr.AVaR(tail=1),
    pr.AVaR(tail=1e-4),
    pr.WorstCase(),
    pr.Expectation(),
    pr.MeanAVaR(tail=0.1, weight=0.3),
    pr.AVaRDeviation(tail=0.2),
    pr.Semideviation(),
    pr.MeanSemideviation(weight=0.7),
    0.5 * pr.AVaR(tail=0.01) + 0.3 * pr.AVaR(tail=0.25) + 0.2 * pr.Semideviation(),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def awkward_returns(rng, shapes=SHAPES):
    returns = market(*pick(rng, shapes), seed=int(rng.integers(1000)))
    match rng.integers(7):
        case 0:  # ties
            returns = returns.round(2)
        case 1:  # sorted rows
            returns = returns[np.argsort(returns.mean(axis=1))]
        case 2:  # a few scenarios, repeated in a cycle
            returns = returns[np.arange(len(returns)) % 8 % len(returns)]
        case 3:  # a duplicate column, and cash
            returns = np.column_stack([returns, returns[:, 0], np.full(len(returns), 1e-4)])
    return returns


def awkward_probabilities(rng, size):
    p = np.ones(size)
    match rng.integers(5):
        case 0:
            p = rng.dirichlet(np.ones(size)) + 1e-300
        case 1:  # some 0, some tiny
            p = rng.choice([0, 1e-14, 1], size)
            p[rng.integers(size)] = 1
        case 2:  # recent scenarios weigh most
            p = 0.99 ** np.arange(size)[::-1]
    return p / p.sum()
