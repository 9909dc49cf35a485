"""Records who reviewed the current evaluation, and signs its PDFs.

Signing is by PAdES and offline. It needs the extra "sign".
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec
from io import BytesIO
from typing import TYPE_CHECKING

from eegbench.documents.register import Issue
from eegbench.documents.wording import printable
from eegbench.errors import BenchError, InputError
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.record.entries import Approval
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue import evaluations, placing
from eegbench.workflow.issue.publishing import (
    DocumentSet,
    Publication,
    approval_of,
    deliver,
    last_language,
)
from eegbench.workflow.review.audit import audit

if TYPE_CHECKING:
    from pyhanko.sign.signers import SimpleSigner


class WrongPassword(InputError):
    """Or no PKCS #12 file at all: the two cannot be told apart."""


@dataclass(frozen=True)
class SigningKey:
    subject: str
    _signer: "SimpleSigner" = field(repr=False)

    @classmethod
    def load(cls, file: InputFile, password: str = "") -> "SigningKey":
        """From a PKCS #12 file that holds the key, its certificate and any others of its chain."""
        if find_spec("pyhanko") is None:
            raise InputError(
                Text(
                    "This needs a part of eegbench that is not installed. Install it with this "
                    "command: {command}",
                    command='pip install "eegbench[sign]"',
                )
            )
        with warnings.catch_warnings(action="ignore"):  # of algorithms that are not used here
            from pyhanko.keys import load_certs_from_pemder_data, load_private_key_from_pemder_data
            from pyhanko.sign.signers import SimpleSigner
            from pyhanko_certvalidator.registry import SimpleCertificateStore

        subject, key, chain = _unpacked(file, password.encode("utf-8", "surrogateescape") or None)
        own, *others = load_certs_from_pemder_data(chain)
        store = SimpleCertificateStore.from_certs(others)  # type: ignore[no-untyped-call]
        return cls(subject, SimpleSigner(own, load_private_key_from_pemder_data(key, None), store))

    def sign(self, pdf: bytes, name: str) -> bytes:
        """Invisibly, as a stamp would bring a font that PDF/A forbids."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign.fields import SigSeedSubFilter
        from pyhanko.sign.signers import PdfSignatureMetadata, sign_pdf

        details = PdfSignatureMetadata("Approval", name=name, subfilter=SigSeedSubFilter.PADES)
        signed = BytesIO()
        writer = IncrementalPdfFileWriter(BytesIO(pdf))
        with ThreadPoolExecutor(1) as apart:  # it starts an event loop, and the caller may run one
            apart.submit(sign_pdf, writer, details, self._signer, output=signed).result()
        return signed.getvalue()


def _unpacked(file: InputFile, secret: bytes | None) -> tuple[str, bytes, bytes]:
    """The subject, and in PEM the key and its chain of certificates."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec, rsa
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
    from cryptography.hazmat.primitives.serialization.pkcs12 import load_key_and_certificates
    from cryptography.x509 import KeyUsage

    name = str(file.path)
    try:
        key, certificate, others = load_key_and_certificates(file.data, secret)
    except UnsupportedAlgorithm:
        key, certificate, others = None, None, []
    except ValueError:
        text = Text("{file}: the password is wrong, or it is no PKCS #12 file.", file=name)
        raise WrongPassword(text) from None
    if not certificate or not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError(
            Text("{file}: it must hold an RSA or ECDSA key with its certificate.", file=name)
        )
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise InputError(
            Text(
                "{file}: its certificate is valid only from {first} to {last}.",
                file=name,
                first=str(first.date()),
                last=str(last.date()),
            )
        )
    usages = (each.value for each in certificate.extensions if isinstance(each.value, KeyUsage))
    if not all(each.digital_signature or each.content_commitment for each in usages):
        raise InputError(
            Text(
                "{file}: the certificate of its first key does not allow signing. Export the "
                "lab's signing key into a file of its own.",
                file=name,
            )
        )
    chain = b"".join(each.public_bytes(Encoding.PEM) for each in (certificate, *others))
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return certificate.subject.rfc4514_string(), private, chain


def approve(
    folder: RunFolder, by: str, key: SigningKey | None = None, seen: int | None = None
) -> Publication:
    """The documents in force keep their numbers, and gain the reviewer's name.

    A draft that waited for approval becomes an issue. So does the approval of a second reviewer,
    as the first one's documents may have gone out.
    """
    if not (by := " ".join(printable(by).split())):
        raise InputError(Text("Give the reviewer's name."))
    folder.require_evaluation(seen)
    evaluation = _reviewable(folder)
    earlier, language = approval_of(folder, evaluation), last_language(folder)
    again = earlier is not None and earlier.by == by
    now = datetime.now().astimezone().replace(microsecond=0)
    documents = DocumentSet(folder, evaluation, earlier if again else Approval(by=by, at=now))
    if documents.issue is None or (earlier and not again):
        drafts = [each for each in documents.issues[-1:] if each.evaluation == evaluation.number]
        documents.add_issue(language, drafts[0].reason if drafts and drafts[0].draft else None)
    elif not again or (key and _signers(documents.issue) - {key.subject}):
        for each in documents.issue.languages:
            documents.render(each)
    if key:
        documents.sign(lambda pdf: key.sign(pdf, by), key.subject)
    undone = Text("Nothing was approved or signed. Remove the cause, and then approve again.")
    return deliver(folder, documents, language, if_nothing_is_written=undone)


def _signers(issue: Issue) -> set[str]:
    return {each.signer for each in (*issue.documents, *issue.translations) if each.signer}


def _reviewable(folder: RunFolder) -> evaluations.Evaluation:
    placing.put_in_place(folder)
    evaluation = evaluations.latest(folder)
    if evaluation and evaluation.outcome.verdict not in ("pass", "fail"):
        raise InputError(Text("The run has no verdict, so there is nothing to approve."))
    if folder.history.revoked:
        raise InputError(Text("The run was withdrawn, so there is nothing to approve."))
    mismatches = audit(folder.path, recompute=False).words
    if mismatches or evaluation is None:
        cause = mismatches[0] if mismatches else ""
        raise BenchError(Text("The run does not pass its audit: {cause}", cause=cause))
    return evaluation
