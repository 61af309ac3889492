"""The verdicts on time consistency, in the terminal and as JSON."""

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from polyrisk.documents.fields import Fields, by_label
from polyrisk.documents.formats import label_texts, sentence
from polyrisk.dynamic.consistency.check import ConsistencyCheck, ConsistencyFinding
from polyrisk.dynamic.consistency.notions import ConsistencyCounterexample
from polyrisk.inputs import counted
from polyrisk.report.layout import line, page, section, table

_STYLES = {"fails": "bold red", "proved": "bold green"}  # the others promise nothing
_MOST_ROWS = 12


def consistency_page(check: ConsistencyCheck, title: str = "Time consistency") -> Group:
    rows = [_finding(notion, finding) for notion, finding in check.findings.items()]
    if check.skipped:
        skipped = counted(check.skipped, "trial")
        rows.append(line(f"Skipped, because the risks were not finite: {skipped}.", "dim"))
    cases = [_counterexample(case) for case in check.counterexamples.values()]
    return page(section(title, *rows), *cases)


def _finding(notion: str, finding: ConsistencyFinding) -> Text:
    headline = f"{notion.capitalize()}: {finding.verdict}."
    reason = finding.counterexample.claim if finding.counterexample else finding.reason
    style = _STYLES.get(finding.verdict, "bold")
    return Text.assemble(line(headline, style), " ", line(sentence(reason)))


def _counterexample(case: ConsistencyCounterexample) -> Group:
    instead = {} if case.other is None else {"Instead": case.other}
    paid = pd.DataFrame({"Payment": case.payments} | instead)
    paid = paid[(paid != 0).any(axis=1)]
    shown = paid.head(_MOST_ROWS)
    rows = [
        [name, *(f"{amount:,.10g}" for amount in amounts)]
        for name, amounts in zip(label_texts(shown.index), shown.to_numpy(), strict=True)
    ]
    risks = [f"{risk:z,.10g}" for risk in (case.left, case.right)[: paid.shape[1]]]
    parts: list[RenderableType] = [table(["Node", *paid], rows, [f"Risk at {case.node}", *risks])]
    if len(paid) > len(shown):
        more = counted(len(paid) - len(shown), "more node")
        parts.append(line(f"The JSON report has the payments at {more}.", "dim"))
    return section(f"Counterexample: {case.notion}", *parts)


def consistency_fields(check: ConsistencyCheck) -> Fields:
    notions = {
        notion: {
            "verdict": finding.verdict,
            "reason": finding.reason,
            "counterexample": finding.counterexample and _case_fields(finding.counterexample),
        }
        for notion, finding in check.findings.items()
    }
    search = {"trials": check.trials, "seed": check.seed, "skipped": check.skipped}
    return {"ok": check.ok} | search | {"notions": notions}


def _case_fields(case: ConsistencyCounterexample) -> Fields:
    names = case.payments.index
    return {
        "node": label_texts(names)[
            names.get_indexer(pd.Index([case.node], tupleize_cols=False))[0]
        ],
        "payments": by_label(case.payments),
        "other": None if case.other is None else by_label(case.other),
        "left": case.left,
        "right": case.right,
    }
