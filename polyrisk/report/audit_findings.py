"""An audit, in the terminal and as JSON."""

from rich.console import Group
from rich.text import Text

from polyrisk.audits.findings import Audit, Finding
from polyrisk.audits.policies import LOWER
from polyrisk.documents.fields import Fields
from polyrisk.report.layout import line, page, section

_STYLES = {"passed": "bold green", "failed": "bold red"}
_VERDICTS = {
    "passed": ("Passed.", "The result is optimal for the problem above. No solver was used."),
    "failed": ("Failed.", "Do not rely on this result."),
    "incomplete": ("Incomplete.", "No fault was found, but not everything could be checked."),
}


def audit_page(audit: Audit) -> Group:
    advice = line("The result states these rules itself. Compare them with those agreed.", "dim")
    headline, detail = _VERDICTS[audit.verdict]
    if audit.ok and any(finding.topic == LOWER for finding in audit.findings):
        detail = "The least risk for the problem above lies between the bounds. No solver was used."
    return page(
        section("The problem", *map(line, audit.problem), advice),
        section("Checks", *map(_finding, audit.findings)),
        section("Audit", _said(audit.verdict, headline, detail)),
    )


def _finding(finding: Finding) -> Text:
    headline = f"{finding.topic.capitalize()} {finding.verdict}:"
    return _said(finding.verdict, headline, f"{finding.reason}.")


def _said(verdict: str, headline: str, detail: str) -> Text:
    return Text.assemble(line(headline, _STYLES.get(verdict, "bold yellow")), " ", line(detail))


def audit_fields(audit: Audit) -> Fields:
    return {
        "ok": audit.ok,
        "verdict": audit.verdict,
        "problem_in_words": list(audit.problem),
        "findings": [
            {"topic": one.topic, "verdict": one.verdict, "reason": one.reason}
            for one in audit.findings
        ],
        "unchecked": audit.unchecked,
    }
