"""A message that is translated when it is shown, not when it is made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

Language = Literal["en", "fr", "zh", "ru", "fa"]
LANGUAGES: tuple[Language, ...] = get_args(Language)


@dataclass(frozen=True, init=False)
class Text:
    """An English message with `{named}` values. The message must be a literal, to be extracted."""

    message: str
    values: tuple[tuple[str, "Text | str | int"], ...]

    def __init__(self, message: str, /, **values: "Text | str | int") -> None:
        object.__setattr__(self, "message", message)
        object.__setattr__(self, "values", tuple(values.items()))

    def render(self, language: Language = "en", wrap: Callable[[str], str] = str) -> str:
        """Translate. `wrap` is applied to each plain value, to isolate it in right-to-left text."""
        message = self.message
        if language != "en":
            from eegbench.language.catalogues import translate

            message = translate(message, language)
        return message.format_map(
            {
                name: value.render(language, wrap) if isinstance(value, Text) else wrap(str(value))
                for name, value in self.values
            }
        )

    def __str__(self) -> str:
        return self.render()
