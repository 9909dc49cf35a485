"""Which PDFs a run leaves, and what stands in each section of their forms."""

from dataclasses import replace

from eegbench.documents import particulars, tables
from eegbench.documents.blocks import Block, Document, PageBreak, Paragraph, Purpose
from eegbench.documents.contents import Contents, certifies
from eegbench.documents.forms import general, numbered_items
from eegbench.documents.forms.clause_table import clause_table
from eegbench.language.text import Text
from eegbench.procedure.form import Form, Section


def forms_for(contents: Contents) -> list[Document]:
    """The report, with a certificate for a pass or a notice for a fail."""
    outcome, forms = contents.outcome, contents.forms
    if outcome.kind == "in-use":
        forms = replace(forms, report=replace(forms.report, title=Text("In-use inspection report")))
    chosen: dict[Purpose, Form] = {"report": forms.report}
    if outcome.verdict == "fail":
        chosen["notice"] = forms.notice
    elif outcome.verdict == "pass" and certifies(outcome):
        chosen["certificate"] = forms.certificate
    return [_filled(form, purpose, contents) for purpose, form in chosen.items()]


def _filled(form: Form, purpose: Purpose, contents: Contents) -> Document:
    conclusion = {"pass": form.passed, "fail": form.failed}.get(contents.outcome.verdict)
    blocks = [b for each in form.sections for b in _blocks(each, purpose, conclusion, contents)]
    return Document(purpose, form.title, blocks)


def _blocks(
    section: Section, purpose: Purpose, conclusion: Text | None, contents: Contents
) -> list[Block]:
    outcome = contents.outcome
    match section.kind:
        case "opening":
            return general.opening(contents, conclusion)
        case "conclusion":
            return [particulars.statement(outcome, conclusion)]
        case "expiry":
            return general.expiry(contents)
        case "signatures":
            return general.signed(contents, cite_report=purpose != "report")
        case "page_break":
            return [PageBreak()]
        case "paragraph":
            return [Paragraph(section.words or "")]
        case "worst_cases":
            return tables.worst_cases(outcome)
        case "failures":
            return general.failures(outcome)
        case "missing_steps":
            return tables.missing_steps(outcome)
        case "conditions":
            return particulars.conditions(outcome)
        case "means_and_rules":
            return particulars.means_and_rules(contents)
        case "clause_table":
            return clause_table(section, outcome)
        case "inspections":
            return numbered_items.inspections(section, outcome)
        case "numbered_items":
            return numbered_items.parameters(section, outcome)
        case "annexes":
            return general.annexes(contents)
