"""Brings the catalogues up to date with the source: `python -m eegbench.language.extraction`."""

from importlib.util import find_spec
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from eegbench.language.text import LANGUAGES, Language

PACKAGES = ("eegbench", "eegbench_drivers", "eegbench_sequences", "eegbench_simulators")
_HEADER = "# eegbench's messages. These translations are model-written."


def messages(package: str) -> dict[str, list[str]]:
    """The message of each `Text("...")` in a package, with the files that have it."""
    spec = find_spec(package)
    assert spec and spec.origin
    found: dict[str, list[str]] = {}
    for file, _, message, *_ in extract_from_dir(Path(spec.origin).parent, keywords={"Text": None}):
        if isinstance(message, str):
            place = Path(*package.split("."), file).as_posix()
            found.setdefault(message, []).append(place)
    return found


def catalogue_path(language: Language) -> Path:
    return Path(__file__).with_name(f"{language}.po")


def update(path: Path, language: Language, source: list[dict[str, list[str]]]) -> int:
    """Add new messages and drop unused ones. Returns how many lack a translation."""
    with path.open("rb") as file:
        old = read_po(file)
    new = Catalog(
        language,
        header_comment=_HEADER,
        project="eegbench",
        version="1",
        msgid_bugs_address=" ",
        last_translator="a language model",
        language_team=language,
        creation_date=old.creation_date,
        revision_date=old.creation_date,
        fuzzy=False,
    )
    for message, places in (entry for package in source for entry in package.items()):
        known = old.get(message)
        entry = new.add(
            message,
            known.string if known else "",
            [(place, 0) for place in dict.fromkeys(places)],
            flags=["fuzzy"] if known and known.fuzzy else [],
            user_comments=known.user_comments if known else [],
        )
        entry.flags.discard("python-format")  # "37 % of" is not a placeholder
    with path.open("wb") as file:
        write_po(file, new, width=0, include_lineno=False)
    return sum(1 for entry in new if entry.id and (entry.fuzzy or not entry.string))


if __name__ == "__main__":
    extracted = [messages(each) for each in PACKAGES]
    for each in LANGUAGES[1:]:
        print(f"{each}: {update(catalogue_path(each), each, extracted)} to translate")
