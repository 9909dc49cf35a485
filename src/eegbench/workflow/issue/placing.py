"""Puts a set of documents into force, all at once or not at all.

The files are first written into `.pending`, each under its hash. One journal entry then puts them
into force, and only after it are they moved into place. Whatever is interrupted can be done again.
The order of the moves never leaves a PDF beside a results.json that is not its own.
"""

import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial, reduce
from pathlib import Path

from eegbench.disk import file_digest, move
from eegbench.documents.lims import LIMS_FILES, RESULTS
from eegbench.documents.register import REGISTER
from eegbench.errors import BenchError
from eegbench.language.text import LANGUAGES, Text
from eegbench.record.entries import Published
from eegbench.record.folder import RunFolder

PENDING, SUPERSEDED = ".pending", "superseded"
_PLAIN_FILES = (*LIMS_FILES, REGISTER)
_ISSUED = re.compile(
    rf"(report|certificate|notice|datasheet)(\.({'|'.join(LANGUAGES)}))?\.pdf"
    rf"|(report|datasheet)(\.({'|'.join(LANGUAGES)}))?\.html"
)
REPORT_AGAIN = Text(
    "When you have removed the cause, write the documents again (`eegbench report`)."
)


def with_remedy(problems: Iterable[Text | str], remedy: Text = REPORT_AGAIN) -> Text:
    return reduce(
        lambda rest, each: Text("{summary} {cause}", summary=each, cause=rest),
        reversed(list(problems)),
        remedy,
    )


def issued_files(run: Path) -> list[Path]:
    """Those at the top of the folder that bear the name of a report, certificate or notice."""
    return sorted(each for each in run.iterdir() if _ISSUED.fullmatch(each.name) and each.is_file())


def is_in_place(folder: RunFolder, name: str) -> bool:
    return _digest(folder.path / name) == folder.history.documents.get(name)


def withdrawn_files(folder: RunFolder) -> dict[str, str]:
    published = (each for each in folder.journal.entries if isinstance(each, Published))
    return {name: sha256 for each in published for name, sha256 in each.superseded.items()}


def is_at_hand(folder: RunFolder, sha256: str, name: str) -> bool:
    """Whether a document is in its place or on its way there."""
    return sha256 in (_digest(folder.path / name), _digest(folder.path / PENDING / sha256))


def commit(folder: RunFolder, entry: Published, files: Mapping[str, bytes], remedy: Text) -> None:
    """`files` are the new ones among the entry's documents. A full disk changes nothing."""
    waiting = set((folder.path / PENDING).glob("*"))
    try:
        folder.keep({entry.documents[name]: data for name, data in files.items()}, PENDING)
    except OSError as error:
        for path in set((folder.path / PENDING).glob("*")) - waiting:
            path.unlink()
        raise BenchError(with_remedy([_describe(folder.path, error)], remedy)) from None
    folder.append(entry)


def put_in_place(folder: RunFolder) -> list[Text]:
    """Returns what went wrong. Raises BenchError if results.json is not brought up to date."""
    run, documents = folder.path, folder.history.documents
    if not (run / PENDING).is_dir():
        return []
    due = {
        name: run / PENDING / sha256
        for name, sha256 in documents.items()
        if (run / PENDING / sha256).is_file() and not is_in_place(folder, name)
    }
    moved: list[tuple[Path, Path]] = []
    problems = _each(issued_files(run), partial(_withdraw, folder, moved))
    if held := _bring(run, due, [RESULTS]):
        _put_back(moved)
        raise BenchError(with_remedy(held))
    if problems and RESULTS in due:
        problems.append(Text("An outdated document is still in the folder."))
    problems += _bring(run, due, _PLAIN_FILES[1:])
    if problems and _is_beside_its_results(folder, moved):
        _put_back(moved)
    problems = problems or _bring_together(run, due)
    problems = problems or _keep_undelivered(folder)
    if not problems:
        shutil.rmtree(run / PENDING, ignore_errors=True)
    return problems


def _withdraw(folder: RunFolder, moved: list[tuple[Path, Path]], path: Path) -> None:
    """An issued PDF is kept under its number, and one that someone changed under its hash."""
    sha256, run = file_digest(path), folder.path
    due = folder.history.documents.get(path.name)
    if sha256 == due or (due and not (run / PENDING / due).is_file()):
        return
    kept = {sha256: name for name, sha256 in withdrawn_files(folder).items()}
    published = (each for each in folder.journal.entries if isinstance(each, Published))
    if sha256 in kept:
        target = run / kept[sha256]
    elif path.suffix != ".pdf" or any(sha256 in each.documents.values() for each in published):
        target = run / PENDING / f"{sha256}.old"  # a draft, which goes with that folder
    else:
        target = run / SUPERSEDED / f"unregistered-{sha256[:12]}.pdf"
    target.parent.mkdir(exist_ok=True)
    move(path, target)
    moved.append((target, path))


def _is_beside_its_results(folder: RunFolder, moved: list[tuple[Path, Path]]) -> bool:
    """Whether the withdrawn documents were issued with the results.json that is there now."""
    results, old = _digest(folder.path / RESULTS), {file_digest(path) for path, _ in moved}
    published = (each for each in folder.journal.entries if isinstance(each, Published))
    return any(
        each.documents.get(RESULTS) == results and old <= set(each.documents.values())
        for each in published
    )


def _bring(run: Path, due: Mapping[str, Path], names: Iterable[str]) -> list[Text]:
    return _each([run / n for n in names if n in due], lambda path: move(due[path.name], path))


def _bring_together(run: Path, due: Mapping[str, Path]) -> list[Text]:
    """The report, then the certificate. If one cannot come, the others go back to wait for it."""
    arrived: list[tuple[Path, Path]] = []
    for name in sorted(due.keys() - _PLAIN_FILES, key=lambda n: (not n.startswith("report"), n)):
        if problems := _bring(run, due, [name]):
            _put_back(arrived)
            return problems
        arrived.append((run / name, due[name]))
    return []


def _keep_undelivered(folder: RunFolder) -> list[Text]:
    """An issue that was replaced while it still waited has used up its numbers all the same."""
    run = folder.path
    waiting = {run / n: run / PENDING / sha256 for n, sha256 in withdrawn_files(folder).items()}

    def keep(path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        move(waiting[path], path)

    return _each([path for path, source in waiting.items() if source.is_file()], keep)


def _put_back(moves: Iterable[tuple[Path, Path]]) -> None:
    for source, target in moves:
        with suppress(OSError):
            move(source, target)


def _each(paths: Iterable[Path], act: Callable[[Path], None]) -> list[Text]:
    problems = []
    for path in paths:
        try:
            act(path)
        except OSError as error:
            problems.append(_describe(path, error))
    return problems


def _describe(path: Path, error: OSError) -> Text:
    values = {"path": str(path), "cause": str(error.strerror or error)}
    text = Text("{path} could not be brought up to date: {cause}.", **values)
    if isinstance(error, PermissionError):
        return Text("{problem} If it is open in another program, close it.", problem=text)
    return text


def _digest(path: Path) -> str | None:
    return file_digest(path) if path.is_file() else None
