"""The arguments and options that several commands share."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from eegbench.errors import InputError
from eegbench.language.text import Text

if TYPE_CHECKING:
    from eegbench.planning.bundle import InputFile

StandardName = Annotated[
    str,
    typer.Argument(
        metavar="STANDARD", help="A name that `eegbench standards` lists, or a procedure file."
    ),
]
Run = Annotated[Path, typer.Argument(metavar="RUN", help="The run folder.")]
RackFile = Annotated[Path | None, typer.Option("--rack", metavar="FILE", help="The rack file.")]
EutFile = Annotated[Path | None, typer.Option("--eut", metavar="FILE", help="The EUT file.")]
AnswersFile = Annotated[
    Path | None,
    typer.Option("--answers", metavar="FILE", help="A file with answers to the run's questions."),
]
Kind = Annotated[
    Literal["initial", "subsequent", "in-use"], typer.Option(help="The kind of verification.")
]
Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CLAUSE,...",
        help="Perform only these clauses. Such a run gives no valid certificate.",
    ),
]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Use the simulated rack and EUT, in virtual time.")
]
Instruments = Annotated[
    list[str] | None,
    typer.Option(
        "--instrument",
        metavar="TABLE=DRIVER",
        help="Simulate another instrument, such as generator=rigol-dg1000z or voltmeter=none.",
    ),
]
Yes = Annotated[
    bool,
    typer.Option(
        "--yes",
        help="Do not wait at instructions that need no value. They are recorded as "
        "assumed, not as confirmed.",
    ),
]
Later = Annotated[
    bool, typer.Option("--later", help="Ask for no readings; put them all on the worksheet.")
]
Lang = Annotated[
    Literal["en", "fr", "zh", "ru", "fa"],
    typer.Option(help="The language of the prompts, errors and documents."),
]
LangOfErrors = Annotated[  # for a command whose output is a table in English
    Literal["en", "fr", "zh", "ru", "fa"], typer.Option(help="The language of the errors.")
]
LangOrLast = Annotated[
    Literal["en", "fr", "zh", "ru", "fa"] | None,
    typer.Option(help="The language of the documents. By default, it is that of the last ones."),
]
Reason = Annotated[
    str,
    typer.Option(
        metavar="TEXT", help="The reason. It is kept with the run and shown in its report."
    ),
]
Seen = Annotated[
    int | None,
    typer.Option(
        "--evaluation",
        min=1,
        metavar="N",
        help="The number of the evaluation that you reviewed. If the run has changed "
        "since, nothing is done.",
    ),
]
Events = Annotated[
    bool,
    typer.Option(
        "--events", help="Print prompts and progress as JSON lines, and read the answers."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON on standard output.")]


def source(path: Path | None) -> "InputFile | None":
    from eegbench.planning.bundle import InputFile

    return InputFile.read(path) if path else None


def expanded(paths: Iterable[Path]) -> list[Path]:
    """With the wildcards resolved that a Windows shell leaves to the program."""
    found: list[Path] = []
    for path in paths:
        pattern = glob.escape(str(path)).replace("[*]", "*").replace("[?]", "?")
        matches = [] if os.path.exists(path) else sorted(glob.glob(pattern))  # noqa: PTH110, PTH207
        found += [Path(each) for each in matches] or [path]
    return found


def listed(given: Iterable[str] | None, option: str) -> tuple[str, ...]:
    """The items of an option that may be repeated or separated by commas."""
    items = tuple(filter(None, (part.strip() for each in given or () for part in each.split(","))))
    if given and not items:
        raise InputError(
            Text("{option} is empty. Give it a value, or leave it out.", option=option)
        )
    return items
