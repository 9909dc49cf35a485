"""The append-only journal. Each line is JSON, and its hash covers every line before it."""

import hashlib
import json
import os
from pathlib import Path

from pydantic import ValidationError

from eegbench.errors import BenchError, InputError
from eegbench.language.text import Text
from eegbench.record.entries import ENTRY, FORMAT, Entry

_HEAD, _MIDDLE, _TAIL = b'{"sha256":"', b'","entry":', b"}\n"
_BODY_AT = len(_HEAD) + 64 + len(_MIDDLE)


class EvidenceError(BenchError):
    """A file of the run folder is not what the journal says."""


class Journal:
    def __init__(self, path: Path) -> None:
        """Read what is there. A last line that a crash tore is left out, and `torn` says so."""
        self.path = path
        self._load()

    def _load(self) -> None:
        self.entries: list[Entry] = []
        self.hashes: list[str] = []
        data = self.path.read_bytes() if self.path.exists() else b""
        *lines, rest = data.split(b"\n")
        for number, line in enumerate(lines, start=1):
            if line.endswith(b"}\r"):
                raise EvidenceError(
                    Text(
                        "{path}, line {number}: its line ends were changed from LF to "
                        "CRLF, as an editor, Git or a transfer in text mode does. Copy "
                        "the run folder again byte for byte, for example in a ZIP file.",
                        path=str(self.path),
                        number=number,
                    )
                )
            body = line[_BODY_AT:-1]
            digest = self._next_hash(body)
            if line + b"\n" != _line(digest, body):
                raise EvidenceError(
                    Text(
                        "{path}, line {number}: it does not match its hash, so it has changed "
                        "since it was written. Restore the run folder from a backup.",
                        path=str(self.path),
                        number=number,
                    )
                )
            self.entries.append(self._parse(body, number))
            self.hashes.append(digest)
        self._size = len(data) - len(rest)
        self.torn = bool(rest)

    def _parse(self, body: bytes, number: int) -> Entry:
        try:
            if number > 1 or json.loads(body).get("format", FORMAT) <= FORMAT:
                return ENTRY.validate_json(body)
        except (ValidationError, ValueError, AttributeError):
            pass
        raise InputError(
            Text(
                "{path}, line {number}: it was written by a later eegbench. Upgrade eegbench "
                "to open this run.",
                path=str(self.path),
                number=number,
            )
        )

    def _next_hash(self, body: bytes) -> str:
        previous = self.hashes[-1] if self.hashes else ""
        return hashlib.sha256(previous.encode("ascii") + body).hexdigest()

    def append(self, entry: Entry) -> None:
        """Returns once the entry is on the disk."""
        if self.torn:
            self._load()
            os.truncate(self.path, self._size)
        body = entry.model_dump_json().encode("utf-8")
        digest = self._next_hash(body)
        line = _line(digest, body)
        self.torn = True  # until all is done: a full disk or Ctrl+C may strike anywhere
        with self.path.open("ab") as file:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
        self.entries.append(entry)
        self.hashes.append(digest)
        self._size += len(line)
        self.torn = False


def _line(digest: str, body: bytes) -> bytes:
    return _HEAD + digest.encode("ascii") + _MIDDLE + body + _TAIL
