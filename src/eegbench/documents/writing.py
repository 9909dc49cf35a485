"""Renders a run's documents as bytes, by their file names. It writes no file."""

import json
from collections.abc import Sequence
from pathlib import Path

from eegbench.documents.contents import Contents
from eegbench.documents.junit import junit_bytes
from eegbench.documents.register import Issue
from eegbench.documents.results_csv import csv_bytes
from eegbench.documents.results_json import document_bytes, results_document
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language

RESULTS = "results.json"
LIMS_FILES = (RESULTS, "results.csv", "junit.xml")
HTML = "report.html"


def lims_files(outcome: Outcome, results: bytes | None = None) -> dict[str, bytes]:
    """`results` is the results.json that was stored with the outcome."""
    results = results or document_bytes(results_document(outcome))
    contents = (results, csv_bytes(json.loads(results)), junit_bytes(outcome))
    return dict(zip(LIMS_FILES, contents, strict=True))


def issue_files(
    outcome: Outcome,
    language: Language,
    issue: Issue,
    earlier: Sequence[Issue],
    results: bytes,
    logo: Path | None,
) -> dict[str, bytes]:
    """report.html and the PDFs. `earlier` are the issues before this one, drafts aside."""
    from eegbench.documents.fonts import require_fonts
    from eegbench.documents.forms.choice import forms_for
    from eegbench.documents.html_report import html_bytes
    from eegbench.documents.pdf import pdf_bytes

    require_fonts(language)
    contents = Contents(outcome, language, issue, tuple(earlier))
    pdfs = {f"{f.purpose}.pdf": pdf_bytes(f, contents, results, logo) for f in forms_for(contents)}
    return {HTML: html_bytes(outcome, language, logo), **pdfs}
