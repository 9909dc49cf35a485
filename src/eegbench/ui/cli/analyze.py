"""`eegbench analyze`: evaluate a run from the EUT's exports and the operator's worksheets."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from eegbench.inputs.options import bad_value, option_quantity
from eegbench.language.text import Text
from eegbench.ui.cli import chart_options as c
from eegbench.ui.cli import options as o


def command(
    run: o.Run,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="RECORDING...",
            help="The EUT's exported files, pictures of its traces, or worksheets that you "
            "filled in.",
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            metavar="uV",
            help="The unit of the channels for which the file states none, such as uV.",
        ),
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The sample rate of a text file that states none."),
    ] = None,
    mapped: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="NAME=LABEL", help="The export's label for a channel."),
    ] = None,
    reference: Annotated[
        str, typer.Option(metavar="A1,A2", help="Subtract the mean of these signals.")
    ] = "",
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP=SECONDS",
            help="The time at which a step begins in the recording, if it is not found.",
        ),
    ] = None,
    rack_checked: Annotated[
        bool,
        typer.Option(
            "--rack-checked",
            help="Confirm that you have checked the rack and the export, so an error on all "
            "channels is the EUT's.",
        ),
    ] = False,
    keep_patient_data: Annotated[
        bool,
        typer.Option(
            "--keep-patient-data",
            help="Store an export as it is, with any patient's name in its header or its own name.",
        ),
    ] = False,
    windows: Annotated[
        list[Path] | None,
        typer.Option(
            "--window", metavar="PICTURE", help="Keep this picture of the EUT's own results."
        ),
    ] = None,
    dpi: c.Dpi = None,
    grid: c.Grid = None,
    paper: c.PaperSize = None,
    rule: c.Rule = None,
    page: c.PageNumber = None,
    traces: c.Traces = None,
    values: c.Values = None,
    lang: o.Lang = "en",
    as_json: o.Json = False,
) -> None:
    """Evaluate a run from the EUT's exported files. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.analyze.charts import ChartHints
    from eegbench.workflow.analyze.importing import Hints, import_files
    from eegbench.workflow.issue.publishing import publish

    terminal = Terminal(lang)
    how = Text("Give a step's number and its time in seconds, as in {example}.", example="3=41.5")
    starts = _pairs(at, "--at", r"\d+", how)
    hints = Hints(
        unit,
        c.positive(rate, "Hz", "--rate") if rate else None,
        _pairs(mapped, "--map", ".+", Text("Give each label as in {example}.", example="C3=EEG 5")),
        {
            int(number): option_quantity("--at", text, "s", 0, 1e9)
            for number, text in starts.items()
        },
        tuple(name.strip() for name in reference.split(",")) if reference else (),
        keep_patient_data,
        lambda text: terminal.say(text, "yellow"),
    )
    scale = c.scale_hints(dpi, grid, paper)
    with RunFolder.editing(run) as folder, c.page_progress() as progress:
        terminal.warn_of_withdrawal(folder)
        c.apply_corrections(folder, page, traces, scale, values)
        chart = ChartHints(scale.dpi, scale.grid_mm, rule, progress, scale.paper_mm)
        hints = replace(hints, chart=chart, windows=tuple(o.expanded(windows or ())))
        opened = import_files(folder, o.expanded(files or ()), hints, rack_checked=rack_checked)
        publication = publish(folder, lang, opened=opened)
    conclude(publication, terminal, as_json=as_json)


def _pairs(given: list[str] | None, option: str, name: str, remedy: Text) -> dict[str, str]:
    """Each is NAME=VALUE, and `name` is the pattern of a NAME."""
    pairs = {}
    for each in given or ():
        key, _, value = (part.strip() for part in each.partition("="))
        if not (re.fullmatch(name, key) and value):
            raise bad_value(option, each, remedy)
        pairs[key] = value
    return pairs
