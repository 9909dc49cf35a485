"""`eegbench measure`: measures any recording, with no run."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from eegbench.errors import InputError
from eegbench.inputs.options import bad_value
from eegbench.language.text import Text
from eegbench.ui.cli.chart_options import PANEL, Dpi, Grid, PaperSize, positive, scale_hints
from eegbench.ui.cli.options import LangOfErrors

_HEADS = {
    "amplitude_uv": "Size, µV",
    "amplitude_uncertainty_uv": "± µV",
    "frequency_hz": "Frequency, Hz",
    "overshoot_percent": "Overshoot, %",
    "time_constant_s": "Time constant, s",
    "time_constant_uncertainty_s": "± s",
    "exponential_fit_s": "Exponential fit, s",
    "peak_to_peak_uv": "Peak to peak, µV",
    "rms_uv": "rms, µV",
    "density_nv_rthz": "Density, nV/√Hz",
    "thd_percent": "THD, %",
    "sinad_db": "SINAD, dB",
    "delay_ms": "Delay, ms",
    "lost_samples": "Lost samples",
    "inverted": "Inverted",
    "shape": "Shape",
    "line_width_mm": "Line, mm",
}


def command(
    recording: Annotated[
        Path,
        typer.Argument(
            help="A recording, such as an EDF, BDF or CSV file, or a picture of traces."
        ),
    ],
    signal: Annotated[
        str,
        typer.Option(
            "--as",
            metavar="KIND",
            help="sine, square, decay, noise, or a standard's own test signal.",
        ),
    ],
    start: Annotated[
        float | None, typer.Option(help="Seconds from the start of the recording.", metavar="S")
    ] = None,
    stop: Annotated[
        float | None, typer.Option(help="Seconds from the start of the recording.", metavar="S")
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            help='Measure only this channel: a label, an electrode, or "#3". May be repeated.'
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(help="The unit of the channels for which the file states none, such as uV."),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(help="The sample rate of a text file that states none.", metavar="HZ"),
    ] = None,
    band: Annotated[
        str | None,
        typer.Option(
            metavar="LOW,HIGH", help="Measure the noise only in this band, in Hz, such as 0.5,70."
        ),
    ] = None,
    sensitivity: Annotated[
        str | None,
        typer.Option(
            metavar="10uV/mm",
            help="The setting with which the picture was drawn.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(
            metavar="30mm/s",
            help="The setting with which the picture was drawn.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    dpi: Dpi = None,
    grid: Grid = None,
    paper: PaperSize = None,
    channels: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=130,
            help="The number of traces in the picture.",
            rich_help_panel=PANEL,
        ),
    ] = None,
    page: Annotated[
        int,
        typer.Option(
            metavar="N", help="The page to read, in a TIFF or PDF file.", rich_help_panel=PANEL
        ),
    ] = 1,
    lang: LangOfErrors = "en",
    as_json: Annotated[bool, typer.Option("--json", help="Print the values as JSON.")] = False,
) -> None:
    """Measure a test signal or the noise on every channel of a recording."""
    from eegbench.readouts.pictures.tracing.files import is_picture

    if is_picture(recording):
        from eegbench.readouts.pictures.measuring.survey import PaperUnits, survey_picture

        if band is not None:
            raise InputError(
                Text(
                    "{path} is a picture, and a band can be chosen only in samples. Leave out "
                    "--band.",
                    path=str(recording),
                )
            )
        timed = signal != "noise" or start is not None or stop is not None
        if (sensitivity is None and signal != "decay") or (speed is None and timed):
            raise InputError(
                Text(
                    "{path} is a picture. Give the settings that it was drawn with, as in "
                    "{example}.",
                    path=str(recording),
                    example="--sensitivity 10uV/mm --speed 30mm/s",
                )
            )
        setting = PaperUnits(
            positive(sensitivity or "10", "µV/mm", "--sensitivity"),
            positive(speed or "30", "mm/s", "--speed"),
        )
        document = survey_picture(
            recording,
            signal,
            setting,
            scale_hints(dpi, grid, paper),
            page_number=page,
            traces=channels,
            seconds=(start, stop),
            names=channel or (),
        )
    else:
        from eegbench.readouts.samples.formats.opening import open_recording
        from eegbench.readouts.samples.measuring.survey import survey

        opened = open_recording(recording, unit=unit, rate_hz=rate)
        document = survey(opened, signal, start, stop, channel or (), _band(band))
    if as_json:
        typer.echo(json.dumps(document, indent=2, allow_nan=False))
    else:
        typer.echo("\n".join(_lines(recording, document)))


def _band(given: str | None) -> tuple[float, float] | None:
    from eegbench.inputs.quantities import parse_quantity
    from eegbench.readouts.samples.measuring.survey import HOW_TO_GIVE_A_BAND

    if given is None:
        return None
    try:
        low, high = (parse_quantity(each.strip(), "Hz", bare=True) for each in given.split(","))
    except ValueError:
        raise bad_value("--band", given, HOW_TO_GIVE_A_BAND) from None
    return low, high


def _lines(path: Path, document: dict[str, Any]) -> list[str]:
    """Plain text, which no terminal's width folds and no label can style."""
    rows = [_cells(channel) for channel in document["channels"]]
    fullest_first = sorted(rows, key=len, reverse=True)
    heads = list(dict.fromkeys(head for row in fullest_first for head in row))
    table = [heads, *([row.get(head, "-") for head in heads] for row in rows)]
    widths = [max(len(cell) for cell in column) for column in zip(*table, strict=True)]
    remarks = ["", *(channel["remark"] or "" for channel in document["channels"])]
    lines = [
        "  ".join((name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), remark)).rstrip()
        for (name, *cells), remark in zip(table, remarks, strict=True)
    ]
    title = f"{path.name} as {document['as']}, {document['start_s']:g} to {document['stop_s']:g} s"
    return [title, *document["notes"], "", *lines]


def _cells(channel: dict[str, Any]) -> dict[str, str]:
    from eegbench.documents import rounding

    cells = {"Channel": "".join(c if c.isprintable() else "?" for c in channel["name"])}
    for key, value in channel.items():
        if isinstance(value, dict):
            unit = "µV" if key.endswith("_uv") else "ms"
            cells |= {f"{points}, {unit}": f"{each:.2f}" for points, each in value.items()}
        elif key == "thd_percent" and value is not None:
            cells[_HEADS[key]] = f"{'<' * channel['thd_is_bound']}{value:.3g}"
        elif isinstance(value, bool) and key != "thd_is_bound":
            cells[_HEADS.get(key, key)] = "yes" if value else "no"
        elif type(value) is int:
            cells |= {_HEADS.get(key, key): str(value)} if value else {}
        elif isinstance(value, float):
            stem, _, unit = key.replace("_uncertainty", "").rpartition("_")
            of, expanded = channel.get(f"{stem}_{unit}"), channel.get(f"{stem}_uncertainty_{unit}")
            if "_uncertainty" in key:
                shown = rounding.uncertainty(value, of=of)
            else:  # With no uncertainty, it has the most digits that any value may have.
                symbol = {"percent": "%", "db": "dB"}.get(unit)
                places = rounding.decimals(value, expanded or 1e-9, symbol)
                shown = f"{round(value, places):.{max(places, 0)}f}"
            cells[_HEADS.get(key, key)] = shown
    return cells
