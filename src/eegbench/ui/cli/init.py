"""`eegbench init`: commented starter files."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import typer


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    reference_box: Annotated[
        bool,
        typer.Option("--reference-box", help="The rack file of the reference switch box instead."),
    ] = False,
    small_box: Annotated[
        bool,
        typer.Option("--small-box", help="The rack file of the small box for JJG 954 instead."),
    ] = False,
    eut: Annotated[
        Literal["digital", "pen", "analyser"], typer.Option(help="The kind of EUT to start from.")
    ] = "digital",
) -> None:
    """Write commented rack, EUT and answers files. Never overwrites one."""
    from eegbench.errors import InputError
    from eegbench.inputs.files import parse_eut
    from eegbench.running.simulation import find_simulator

    starters = files("eegbench.ui.cli") / "starters"
    names = ("rack.toml", "eut.toml", "answers.toml")
    texts = {name: (starters / name).read_text(encoding="utf-8") for name in names}
    if eut != "digital":
        texts["eut.toml"] = find_simulator().eut_toml(eut)
    if reference_box and small_box:
        raise InputError("Give --reference-box or --small-box, not both.")
    if reference_box or small_box:
        described = parse_eut(texts["eut.toml"].encode(), "eut.toml")
        box = ("rack=small-box",) * small_box
        texts["rack.toml"] = find_simulator().rack_toml(described, box, starter=True)
    if taken := [str(folder / name) for name in names if (folder / name).exists()]:
        raise InputError(f"{', '.join(taken)}: already there, so nothing was written.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
            typer.echo(f"Wrote {folder / name}")
    except OSError as error:
        raise InputError(f"{error.filename}: it cannot be written: {error.strerror}.") from None
    if not (reference_box or small_box):
        typer.echo("For the rack file of one of our boxes, use --small-box or --reference-box.")
    rack, described_in = folder / "rack.toml", folder / "eut.toml"
    typer.echo(f"Edit them, then: eegbench plan jjg954 --rack {rack} --eut {described_in}")
