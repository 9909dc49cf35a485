"""Signs PDFs with the laboratory's key, by PAdES and offline. It needs the extra "sign"."""

import warnings
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec
from io import BytesIO
from typing import TYPE_CHECKING

from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile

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
            raise InputError(Text('Signing needs the extra "sign": pip install "eegbench[sign]"'))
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
        sign_pdf(IncrementalPdfFileWriter(BytesIO(pdf)), details, self._signer, output=signed)
        return signed.getvalue()


def _unpacked(file: InputFile, secret: bytes | None) -> tuple[str, bytes, bytes]:
    """The subject, and in PEM the key and its chain of certificates."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec, rsa
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
    from cryptography.hazmat.primitives.serialization.pkcs12 import load_key_and_certificates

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
    chain = b"".join(each.public_bytes(Encoding.PEM) for each in (certificate, *others))
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return certificate.subject.rfc4514_string(), private, chain
