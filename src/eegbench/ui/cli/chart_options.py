"""The options with which `measure` and `analyze` read pictures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegbench.inputs.options import bad_value, only_with, option_quantity
from eegbench.language.text import Text

if TYPE_CHECKING:
    from eegbench.readouts.pictures.tracing.model import ScaleHints
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.analyze.chart_pages import Progress

PANEL = "Pictures"
_PAPERS_MM = {"a3": (297, 420), "a4": (210, 297), "a5": (148, 210), "letter": (215.9, 279.4)}

Dpi = Annotated[
    float | None,
    typer.Option("--dpi", metavar="N", help="The scanner's resolution.", rich_help_panel=PANEL),
]
Grid = Annotated[
    str | None,
    typer.Option(
        "--grid", metavar="1mm", help="The pitch of the printed grid.", rich_help_panel=PANEL
    ),
]
PaperSize = Annotated[
    str | None,
    typer.Option(
        "--paper",
        metavar="A4|210x297mm",
        help="The size of a page that has no grid, and that a photograph shows whole.",
        rich_help_panel=PANEL,
    ),
]
Rule = Annotated[
    Path | None,
    typer.Option(
        "--rule",
        metavar="FILE",
        help="A scan of true millimetre lines, which gives the scanner's scale.",
        rich_help_panel=PANEL,
    ),
]
PageNumber = Annotated[
    int | None,
    typer.Option(
        "--page",
        metavar="N",
        help="Correct this page of the report, by --dpi, --grid, --paper or --traces.",
        rich_help_panel=PANEL,
    ),
]
Traces = Annotated[
    str | None,
    typer.Option(
        "--traces",
        metavar="C3,C4,-,marker",
        help="The channels of that page's traces, from the top.",
        rich_help_panel=PANEL,
    ),
]
Values = Annotated[
    list[str] | None,
    typer.Option(
        "--value",
        metavar="STEP:READING:CHANNEL=MM",
        help="Correct a value that was read from a picture.",
        rich_help_panel=PANEL,
    ),
]


def scale_hints(dpi: float | None, grid: str | None, paper: str | None = None) -> "ScaleHints":
    from eegbench.readouts.pictures.tracing.model import ScaleHints

    if dpi is not None and not 0 < dpi < 1e5:
        raise bad_value("--dpi", dpi, Text("Give the scanner's resolution, such as 300."))
    grid_mm = None if grid is None else positive(grid, "mm", "--grid")
    return ScaleHints(dpi, grid_mm, paper_mm=None if paper is None else _paper_mm(paper))


def _paper_mm(text: str) -> tuple[float, float]:
    if size := _PAPERS_MM.get(text.strip().casefold()):
        return size
    if not (sides := re.fullmatch(r"\s*([\d.,]+)\s*(\w*?)\s*[xX×х*]\s*([\d.,]+)\s*(\w*)\s*", text)):
        raise bad_value(
            "--paper",
            text,
            Text("Give A3, A4, A5, Letter or a size such as {example}.", example="210x297mm"),
        )
    first, unit, second, last_unit = sides.groups()
    width, height = (
        positive(each, "mm", "--paper")
        for each in (first + (unit or last_unit), second + last_unit)
    )
    return width, height


def positive(text: str, unit: str, option: str) -> float:
    return option_quantity(option, text, unit, 1e-6, 1e9)


@contextmanager
def page_progress() -> Iterator["Progress"]:
    """A bar on the terminal, from the first page on."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    with progress.Progress(
        *columns, console=screen, transient=True, disable=not screen.is_terminal
    ) as bar:
        task = bar.add_task("", visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


def apply_corrections(
    folder: "RunFolder",
    page: int | None,
    traces: str | None,
    scale: "ScaleHints",
    values: list[str] | None,
) -> None:
    from eegbench.readouts.pictures.tracing.stored import PageCorrection
    from eegbench.workflow.analyze.charts import correct_page
    from eegbench.workflow.analyze.typed_values import corrected_value, keep_values

    entries = []
    for each in values or ():
        if not (parts := re.fullmatch(r"(\d{1,9}):([^:]+):(.*)=([^=]+)", each)):
            raise bad_value(
                "--value",
                each,
                Text(
                    "Give the step, the reading, the channel and the value, as in {example}.",
                    example="7:drift:C3=0.4",
                ),
            )
        step, reading, channel, text = (part.strip() for part in parts.groups())
        entries.append(corrected_value(folder, int(step), reading, channel, text))
    if traces and page is None:
        raise only_with("--traces", "--page")
    if page is not None:
        names = tuple(name.strip() for name in traces.split(",")) if traces else ()
        correct_page(
            folder,
            PageCorrection(
                page=page,
                dpi=scale.dpi,
                grid_mm=scale.grid_mm,
                paper_mm=scale.paper_mm,
                names=names,
            ),
        )
    keep_values(folder, entries)
