"""Looks messages up in the gettext catalogues that lie beside this file."""

from functools import cache
from importlib.resources import files

from eegbench.language.text import Language


def translate(message: str, language: Language) -> str:
    """The translation, or the English message where there is none."""
    return _catalogue(language).get(message, message)


@cache
def _catalogue(language: Language) -> dict[str, str]:
    from babel.messages.pofile import read_po

    source = files(__package__) / f"{language}.po"
    if not source.is_file():
        return {}
    with source.open("rb") as file:
        return {
            entry.id: entry.string
            for entry in read_po(file)
            if isinstance(entry.id, str) and isinstance(entry.string, str)
            if entry.id and entry.string and not entry.fuzzy
        }
