"""junit.xml: a suite for each clause, a case for each result, and one case for the verdict."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from eegbench.documents.findings import finding
from eegbench.documents.ranking import clause_titles, grouped
from eegbench.documents.wording import printable
from eegbench.evaluation.model import Outcome, Result

_ROW_TAGS = {"fail": "failure", "undecided": "skipped"}
# A run with no verdict is an error, so that it never shows green.
_RUN_TAGS = {"fail": "failure", "incomplete": "error", "error": "error"}


def junit_bytes(outcome: Outcome) -> bytes:
    marks = [" (simulated)"] * outcome.simulated + [" (partial)"] * outcome.partial
    root = Element("testsuites", name=printable("".join([outcome.standard.designation, *marks])))
    root.append(_verdict_suite(outcome))
    titles = clause_titles(outcome)
    for clause, rows in grouped(outcome.results, lambda each: each.clause).items():
        suite = SubElement(root, "testsuite", name=printable(f"{clause} {titles[clause]}"))
        group = printable(f"{outcome.standard.name} {clause}".replace(".", "_"))
        suite.extend([_case(each, group) for each in rows])
    for each in (*root, root):
        _count(each, ("failures", "errors") if each is root else ("failures", "errors", "skipped"))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _verdict_suite(outcome: Outcome) -> Element:
    suite = Element("testsuite", name="verdict")
    properties = SubElement(suite, "properties")
    for name, value in (
        ("run_id", outcome.run_id),
        ("job", outcome.job or ""),
        ("serial", outcome.eut.serial),
        ("verdict", outcome.verdict),
        ("simulated", str(outcome.simulated).lower()),
        ("partial", str(outcome.partial).lower()),
    ):
        SubElement(properties, "property", name=name, value=printable(value))
    group = printable(outcome.standard.name.replace(".", "_"))
    case = SubElement(suite, "testcase", classname=group, name="verdict")
    if tag := _RUN_TAGS.get(outcome.verdict):
        SubElement(case, tag, message=printable(str(outcome.reason)))
    return suite


def _case(result: Result, group: str) -> Element:
    parts = (result.quantity, result.channel, result.point, f"#{result.repeat}")
    case = Element("testcase", classname=group, name=printable(" ".join(filter(None, parts))))
    if tag := _ROW_TAGS.get(result.verdict):
        SubElement(case, tag, message=printable(str(finding(result))))
    return case


def _count(element: Element, totals: Sequence[str]) -> None:
    element.set("tests", str(sum(1 for _ in element.iter("testcase"))))
    for total in totals:
        element.set(total, str(sum(1 for _ in element.iter(total.removesuffix("s")))))
