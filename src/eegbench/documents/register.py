"""issues.json: every set of PDFs that a run has had, so that no number is used twice."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from eegbench.documents.blocks import Purpose
from eegbench.errors import InputError
from eegbench.language.text import LANGUAGES, Language, Text

REGISTER = "issues.json"


class IssuedFile(BaseModel):
    file: str
    number: str
    sha256: str
    signer: str | None = None  # the subject of the certificate whose key signed it


class Issue(BaseModel):
    """The PDFs of one evaluation. Without a verdict, or an approval that is due, it is a draft."""

    serial: int  # drafts are counted apart
    draft: bool
    issued: datetime
    language: Language
    verdict: str
    results_sha256: str
    reason: str | None = None
    documents: list[IssuedFile] = []
    translations: list[IssuedFile] = []  # the same documents, under the same numbers
    evaluation: int | None = None
    certificate_number: str | None = None  # by the lab's own pattern
    approved_by: str | None = None
    approved: datetime | None = None

    @property
    def languages(self) -> list[Language]:
        """Its own, and then those of its translations."""
        names = " ".join(each.file for each in self.translations)
        return [self.language, *(each for each in LANGUAGES if f".{each}." in names)]

    def number(self, run_id: str, purpose: Purpose) -> str:
        """The run, then a letter for the kind of document or D for a draft, then the issue."""
        if purpose == "certificate" and self.certificate_number:
            return self.certificate_number
        return f"{run_id}-{'D' if self.draft else letter_of(purpose)}{self.serial}"

    def file_name(self, name: str, language: str) -> str:
        """A translation has its language in its name, as in certificate.fr.pdf."""
        return name if language == self.language else name.replace(".", f".{language}.")


def letter_of(name: str) -> str:
    """Of a kind of document, or of its file: R, C or N, or S for a data sheet."""
    return "S" if name.startswith("datasheet") else name[0].upper()


class _Register(BaseModel):
    format: int = 1
    issues: list[Issue]


def read_register(folder: Path) -> list[Issue]:
    path = folder / REGISTER
    try:
        return _Register.model_validate_json(path.read_bytes()).issues
    except FileNotFoundError:
        return []
    except ValidationError as error:
        raise InputError(
            Text(
                "{path}: the register of issues is damaged ({cause}). Restore it from a "
                "backup, as a document's number must not be used twice.",
                path=str(path),
                cause=error.errors()[0]["msg"],
            )
        ) from None


def register_bytes(issues: list[Issue]) -> bytes:
    return f"{_Register(issues=issues).model_dump_json(indent=2)}\n".encode()
