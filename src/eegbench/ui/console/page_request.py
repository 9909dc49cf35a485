"""One request, with what every handler needs: its fields, its language and the templates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse

from eegbench.documents.blocks import spelt_out
from eegbench.documents.contents import designation
from eegbench.documents.wording import SYMBOLS, VERDICTS, Words, direction, say
from eegbench.errors import InputError
from eegbench.language.figures import Figures
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import InputFile
from eegbench.ui.console import words
from eegbench.ui.console.station import Station


class Unconfirmed(InputError):
    """The page asks its text, and on a yes sends the form again with `fields` added."""

    def __init__(self, text: Text, fields: Mapping[str, str]) -> None:
        super().__init__(text)
        self.fields = {"confirmed": "yes", **fields}


@dataclass(frozen=True)
class PageRequest:
    http: Request
    form: FormData
    station: Station
    token: str
    language: Language

    @property
    def fields(self) -> dict[str, str]:
        given = (*self.http.query_params.items(), *self.form.items())
        return {name: value for name, value in given if isinstance(value, str)}

    def field(self, name: str) -> str:
        return self.fields.get(name, "").strip()

    def every(self, name: str) -> list[str]:
        given = (*self.http.query_params.getlist(name), *self.form.getlist(name))
        return [each for each in given if isinstance(each, str)]

    @property
    def uploads(self) -> list[UploadFile]:
        given = self.form.getlist("files")
        return [each for each in given if isinstance(each, UploadFile) and each.filename]

    def upload(self, name: str) -> InputFile | None:
        """One small file, read into memory."""
        given = self.form.get(name)
        if not (isinstance(given, UploadFile) and given.filename):
            return None
        return InputFile(given.file.read(), Path(given.filename))

    @property
    def run(self) -> Path:
        return self.station.archive.run(self.http.path_params["run"])

    @property
    def seen(self) -> int | None:
        """The evaluation that the page showed."""
        text = self.field("evaluation")
        return int(text) if text.isascii() and text.isdecimal() and len(text) < 9 else None

    def confirm(self, question: Text, **fields: str) -> None:
        if not self.field("confirmed"):
            raise Unconfirmed(question, fields)

    def url(self, *parts: str, **query: str) -> str:
        path = "/".join(quote(each, safe="", errors="replace") for each in parts)
        return f"/{path}?{urlencode({'token': self.token, 'lang': self.language} | query)}"

    def say(self, text: Words) -> str:
        return say(text, self.language)

    def render(self, template: str, **values: Any) -> str:
        return (
            _environment()
            .get_template(f"{template}.html")
            .render(
                values,
                request=self,
                station=self.station,
                url=self.url,
                say=self.say,
                spelt=lambda blocks: spelt_out(list(blocks), self.language),
                w=_words(self.language),
                direction=direction(self.language),
            )
        )

    def page(self, template: str, status: int = 200, **values: Any) -> HTMLResponse:
        return HTMLResponse(self.render(template, **values).encode(errors="replace"), status)

    def go(self, *parts: str) -> JSONResponse:
        """Tells the page's script where to go next."""
        return JSONResponse({"go": self.url(*parts)})


@cache
def _words(language: Language) -> dict[str, str]:
    return {name: say(text, language) for name, text in words.WORDS.items()}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {
        "LANGUAGES": words.LANGUAGE_NAMES,
        "KINDS": words.KINDS,
        "CHOICES": words.CHOICES,
        "FATES": words.FATES,
        "RACK_TESTS": words.RACK_TESTS,
        "STATES": words.STATES,
        "Figures": Figures,
        "PHASES": words.PHASES,
        "designation": designation,
        "VERDICTS": VERDICTS,
        "SYMBOLS": SYMBOLS | {"incomplete": "…", "error": "!", "begun": "…"},
    }
    return environment
