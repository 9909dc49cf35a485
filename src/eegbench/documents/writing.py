"""Writes a run's documents into its folder."""

from pathlib import Path

from eegbench.documents.results_json import results_bytes
from eegbench.language.text import Language
from eegbench.record.atomic import write_whole
from eegbench.results.model import Outcome


def write_documents(
    outcome: Outcome,
    folder: Path,
    language: Language = "en",
    *,
    reissue_reason: str | None = None,
    pdf: bool = True,
) -> list[Path]:
    """Write the documents and return their paths. With `pdf` false, only the LIMS files."""
    path = folder / "results.json"
    write_whole(path, results_bytes(outcome))
    return [path]
