"""What a release stores, and how each thing is used again once it is opened.

To pin a release, run `python -m tests.release.stored FOLDER` with that release installed.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

import polyrisk as pr
from polyrisk.cli.main import main
from tests.release import surface

MANDATE = """\
version = 1
turnover = "60%"
costs = "0.01%"
bounds = [0, "70%"]
rules = ["A >= B - 20%"]
holdings = { A = "50%", B = "30%", "*" = "10%" }
groups = { core = ["A", "B"] }
group_bounds = { core = ["20%", "90%"] }

[[limits]]
risk = "semideviation"
max = "2%"
"""
TREE = """\
node,parent,probability,stock,bond
root,,1,0,0
up,root,0.5,0.2,0.02
down,root,0.5,-0.1,0.02
uu,up,0.5,0.15,0.01
ud,up,0.5,-0.05,0.02
du,down,0.5,0.2,0.01
dd,down,0.5,-0.1,0.03
"""
RESULTS = {
    "solve": "solve returns.csv --mandate mandate.toml --tail 0.2",
    "entropic": "solve returns.csv --risk entropic --aversion 5",
    "ratio": "solve returns.csv --objective ratio --tail 0.2",
    "frontier": "frontier returns.csv --tail 0.2 --at-weight 0.5",
    "plan": "plan tree.csv --tail 0.5 --cost 0.01",
}


def objects():
    from polyrisk.sklearn import RiskOptimizer

    returns, tree = pr.read_returns("returns.csv"), pr.read_tree("tree.csv")
    rules, risk = pr.read_mandate("mandate.toml"), pr.MeanAVaR(tail=0.2)
    mixture = 0.5 * pr.AVaR(tail=0.2) + pr.MeanSemideviation() + pr.CDaR(tail=0.5)
    return {
        "portfolio": pr.minimize_risk(returns, risk, constraints=rules),
        "estimator": RiskOptimizer(risk, rules).fit(returns),
        "evaluation": pr.evaluate(returns, pr.Entropic(aversion=2), [0.25] * 4),
        "frontier": pr.efficient_frontier(returns, risk, constraints=rules),
        "backtest": pr.backtest(returns, risk, window=20, step=5),
        "bootstrap": pr.bootstrap(returns, risk, resamples=4),
        "plan": pr.plan_portfolio(tree, risk, cost=0.01),
        "plan_frontier": pr.plan_frontier(tree, risk),
        "static_plan": pr.plan_static(tree, risk),
        "policy": pr.read_policy("policy.json"),
        "measures": (mixture, pr.VaR(), pr.WorstCase(), pr.Envelope.from_vectors(np.eye(30)[:3])),
        "constraints": pr.Constraints(benchmark=[0.25] * 4, limits={pr.Relative(risk): 0.01}),
        "nested": (pr.Nested(risk), tree),
        "verification": pr.verify(risk, returns["A"]),
    }


def _returns():
    return pr.read_returns("returns.csv")


USES = {
    "portfolio": lambda x: [x.risk, *x.weights, x.certificate.lower, *x.rules["price"]],
    "estimator": lambda x: [*x.predict(_returns()), x.fit(_returns()).portfolio_.risk],
    "evaluation": lambda x: [x.risk, x.measure(x.outcomes)],
    "frontier": lambda x: [x.at(weight=0.5).risk, x.best_ratio().ratio, *x.assets["risk"]],
    "backtest": lambda x: list(x.history["wealth"]),
    "bootstrap": lambda x: list(x.weights["upper"]),
    "plan": lambda x: [x.risk, *np.ravel(x.holdings), x.certificate.lower],
    "plan_frontier": lambda x: list(np.ravel(x.efficient.select_dtypes("number").fillna(0))),
    "static_plan": lambda x: [x.risk, x.certificate.lower],
    "policy": lambda x: [x.risk, *x.decide(1, [1, 0, 0, 0])],
    "measures": lambda x: [measure(_returns()["A"].to_numpy()) for measure in x],
    "constraints": lambda x: [pr.maximize_return(_returns(), constraints=x).expected_return],
    "nested": lambda x: list(x[0](x[1], x[1].values["stock"])),
    "verification": lambda x: list(x.routes["risk"]),
}


def record():
    """Write everything into the current folder."""
    table = pr.sample_returns().iloc[:30, :4].round(5).set_axis(list("ABCD"), axis=1) + 0.004
    table.round(5).to_csv("returns.csv")
    Path("mandate.toml").write_text(MANDATE)
    Path("tree.csv").write_text(TREE)
    for name, line in RESULTS.items():
        assert main([*line.split(), "-o", f"{name}.json"]) == 0
    pr.plan_policy(_returns().iloc[:6], pr.MeanAVaR(tail=0.5), stages=3, cost=0.002).save(
        "policy.json"
    )
    figures = {}
    for name, thing in objects().items():
        Path(f"{name}.pickle").write_bytes(data := pickle.dumps(thing))
        figures[name] = [float(x) for x in USES[name](pickle.loads(data))]
    Path("figures.json").write_text(json.dumps(figures) + "\n")
    for name, listed in (("names", surface.names()), ("flags", surface.flags())):
        lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in listed.items())
        Path(f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    import os

    os.chdir(sys.argv[1])
    record()
