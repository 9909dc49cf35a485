"""A message that is translated when it is shown, not when it is made."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Literal, get_args

Language = Literal["en", "fr", "zh", "ru", "fa"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
_TYPED = re.compile(r" ?[(（]`[^`]*`[)）]")


def translate(message: str, language: Language) -> str:
    """The translation, or the English message where there is none."""
    found = _catalogue(language).get(message)
    # A run that an earlier release stored may hold a message that has since been reworded.
    return found or _catalogue(f"former/{language}").get(message, message)


@cache
def _catalogue(name: str) -> dict[str, str]:
    from babel.messages.pofile import read_po

    source = files(__package__) / f"{name}.po"
    if not source.is_file():
        return {}
    with source.open("rb") as file:
        return {
            entry.id: entry.string
            for entry in read_po(file)
            if isinstance(entry.id, str) and isinstance(entry.string, str)
            if entry.id and entry.string and not entry.fuzzy
        }


@dataclass(frozen=True, init=False)
class Text:
    """An English message with `{named}` values. The message must be a literal, to be extracted.

    A word that follows a number lists its forms, as in "{count} {count:step|steps}".

    A sentence says what to do in plain words. The command, option or key that does it follows in
    backticks within brackets, as in "Resume the run (`eegbench resume`)." The terminal and JSON
    print that part. The console and the documents leave it out.
    """

    message: str
    values: tuple[tuple[str, "Text | str | int"], ...]

    def __init__(self, message: str, /, **values: "Text | str | int") -> None:
        object.__setattr__(self, "message", message)
        object.__setattr__(self, "values", tuple(values.items()))

    @classmethod
    def joined(cls, lines: Sequence["Text | str"], indent: str = "") -> "Text":
        """Each on a line of its own. All but the first are indented by `indent`."""
        named = {f"line_{number}": each for number, each in enumerate(lines)}
        return cls(f"\n{indent}".join(f"{{{name}}}" for name in named), **named)

    def render(self, language: Language = "en", wrap: Callable[[str], str] = str) -> str:
        """`wrap` is applied to each value that is no Text."""
        return self.filled(
            language,
            lambda _, v: v.render(language, wrap) if isinstance(v, Text) else wrap(str(v)),
        )

    def filled(
        self,
        language: Language,
        spell: Callable[[str, "Text | str | int"], str],
        prose: Callable[[str], str] = str,
        *,
        commands: bool = True,
    ) -> str:
        """Translate, with `spell(name, value)` for each value and `prose` for what is between."""
        message, values, parts = self.message, dict(self.values), []
        if language != "en":
            message = translate(message, language)
        shown = message if commands else _TYPED.sub("", message)
        for between, name, forms, _ in Formatter().parse(shown):
            parts.append(prose(between))
            if name and forms and "|" in forms:
                spoken = "en" if message == self.message else language
                parts.append(_plural(forms.split("|"), values[name], spoken))
            elif name:
                parts.append(format(spell(name, values[name]), forms or ""))
        return "".join(parts)

    def __str__(self) -> str:
        return self.render()


def _plural(forms: list[str], count: Text | str | int, language: Language) -> str:
    """The forms are those of CLDR's one, few and many that the language has, in that order."""
    whole = abs(int(str(count))) if str(count).lstrip("+-").isdecimal() else None
    if whole is None or language == "en":
        return forms[0 if whole == 1 else -1]
    from babel import Locale

    category = Locale(language).plural_form(whole)
    return forms[{"one": 0, "few": 1}.get(category, -1)]
