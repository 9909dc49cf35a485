"""`eegbench export`: a run as a Digital Calibration Certificate, or for FGIS Arshin."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from eegbench.ui.cli import options as o


def command(
    run: o.Run,
    kind: Annotated[Literal["dcc", "arshin"], typer.Option("--as", help="The format.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The XML file to write.")],
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="dcc: the lab's country, such as DE.")
    ] = None,
    sticker: Annotated[
        str | None, typer.Option(metavar="N", help="arshin: the sticker's 11 digits.")
    ] = None,
    mark: Annotated[
        Literal["instrument", "passport", "both"] | None,
        typer.Option(help="arshin: where the lab's stamp was put."),
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="arshin: a rack file with numbers that the run lacks."),
    ] = None,
    lang: o.Lang = "en",
) -> None:
    """Write a Digital Calibration Certificate, or an FGIS Arshin import file."""
    from eegbench.disk import write_whole
    from eegbench.documents.exports.arshin import VerificationMark
    from eegbench.errors import InputError
    from eegbench.inputs.files import parse_rack, read_input
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.review.exporting import ExportDetails, legal_export

    its_own = out.resolve().is_relative_to(run.resolve()) and out.exists()
    if its_own and (out.suffix != ".xml" or out.name == "junit.xml"):
        raise InputError(f"--out: {out} belongs to the run. Name another file.")
    placed = VerificationMark(sticker, mark in ("passport", "both"), mark in ("instrument", "both"))
    today = parse_rack(read_input(rack), str(rack)) if rack else None
    exported = legal_export(RunFolder(run), kind, ExportDetails(country, placed, today))
    try:
        write_whole(out, exported.content)
    except OSError as error:
        raise InputError(f"--out: {out} cannot be written: {error.strerror}.") from None
    for warning in exported.warnings:
        Terminal(lang).say(warning, "yellow")
    typer.echo(out)
