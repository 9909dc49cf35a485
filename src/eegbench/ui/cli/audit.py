"""`eegbench audit`: check a run's evidence, its documents and its results."""

import json
from dataclasses import asdict

import typer

from eegbench.ui.cli import options as o

SHOWN, ADVISED = 20, 5
_ANSWERS = {True: "yes", False: "NO", None: "not checked"}


def command(run: o.Run, as_json: o.Json = False) -> None:
    """Check the evidence, the documents and the results. Exits with 3 on any mismatch."""
    from eegbench.errors import BenchError
    from eegbench.workflow.review.audit import audit

    found = audit(run)
    lines = [
        f"The evidence is as it was stored: {_ANSWERS[found.evidence_intact]}",
        f"The documents are those of the evaluation in force: {_ANSWERS[found.documents_match]}",
        f"The installed release gives the same results: {_ANSWERS[found.code_agrees]}",
        *(f"  {each}" for each in found.advice[:ADVISED]),
    ]
    if found.advice and found.code_agrees is False:
        lines.append("  This is advice. The stored results stand until `eegbench reevaluate`.")
    if not found.mismatches:
        lines += [
            f"{run} is intact: {found.entries} journal entries, {found.files} files and "
            f"{found.results} results. Verdict: {found.verdict}, by evaluation {found.evaluation}.",
            f"Journal SHA-256: {found.journal_sha256}",
            f"Seal: {found.seal}",
        ]
    typer.echo(json.dumps(asdict(found), indent=2) if as_json else "\n".join(lines))
    if count := len(found.mismatches):
        heading = f"{count} {'mismatch' if count == 1 else 'mismatches'} in {run}:"
        raise BenchError("\n  ".join([heading, *found.mismatches[:SHOWN]]))
