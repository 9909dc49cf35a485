"""The commands that set a bench up: `init`, `check`, `validate`, `signal` and `sim`."""

import json
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from eegbench.errors import cannot_write
from eegbench.inputs.options import bad_value, not_both, only_with
from eegbench.language.text import Language, Text
from eegbench.ui.cli import options as o


def init_command(
    folder: Annotated[
        Path, typer.Argument(help="The folder in which to write the files.")
    ] = Path(),
    reference_box: Annotated[
        bool,
        typer.Option(
            "--reference-box", help="Write the rack file of the reference switch box instead."
        ),
    ] = False,
    small_box: Annotated[
        bool,
        typer.Option("--small-box", help="Write the rack file of the small box instead."),
    ] = False,
    eut: Annotated[
        Literal["digital", "pen", "analyser"], typer.Option(help="The kind of EUT to start from.")
    ] = "digital",
    lang: o.LangOfErrors = "en",
) -> None:
    """Write commented rack, EUT, answers and procedure files. Never overwrites one."""
    from eegbench.errors import InputError
    from eegbench.inputs.files import parse_eut
    from eegbench.running.simulation import find_simulator

    starters = files("eegbench.ui.cli") / "starters"
    names = ("rack.toml", "eut.toml", "answers.toml", "procedure.toml")
    texts = {name: (starters / name).read_text(encoding="utf-8") for name in names}
    if eut != "digital":
        # What the simulated clinic uses must not become a claim about a real one.
        own, table, rest = find_simulator().eut_toml(eut).partition("[clinic]")
        texts["eut.toml"] = own + "".join(f"# {line}" for line in (table + rest).splitlines(True))
    if reference_box and small_box:
        raise not_both("--reference-box", "--small-box")
    if reference_box or small_box:
        described = parse_eut(texts["eut.toml"].encode(), "eut.toml")
        box = ("rack=small-box",) * small_box
        texts["rack.toml"] = find_simulator().rack_toml(described, box, starter=True)
    if taken := [str(folder / name) for name in names if (folder / name).exists()]:
        raise InputError(
            Text(
                "These files are already there, so nothing was written: {files}. Choose another "
                "folder.",
                files=", ".join(taken),
            )
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
            typer.echo(f"Wrote {folder / name}")
    except OSError as error:
        raise cannot_write(error.filename, error) from None
    if not (reference_box or small_box):
        typer.echo("For the rack file of one of our boxes, use --small-box or --reference-box.")
    rack, described_in = folder / "rack.toml", folder / "eut.toml"
    typer.echo(f"Edit them, then: eegbench plan STANDARD --rack {rack} --eut {described_in}")


if TYPE_CHECKING:
    from eegbench.rack.checkout import RackCheck


def check_command(
    rack: Annotated[Path | None, typer.Option(metavar="FILE", help="The rack file.")] = None,
    standard: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Check only for this standard. It is a fault if the rack cannot run it.",
        ),
    ] = None,
    eut: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plan for this EUT. By default, a typical one is used."),
    ] = None,
    transcript: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write every command and reply to this file, with its time."
        ),
    ] = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Walk through the switch box's acceptance test.")
    ] = False,
    meter: Annotated[
        Literal["voltmeter", "hand-held", "eeg"] | None,
        typer.Option(
            help="The meter for --accept. By default it is the rack's voltmeter, or an EEG if "
            "the rack has none."
        ),
    ] = None,
    sockets: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=512, help="The number of sockets that --accept tests."
        ),
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Test the drivers against a transcript, with no rack."),
    ] = None,
    yes: o.Yes = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
) -> None:
    """Test the rack, and say which clauses it can run. Exits with 3 on a fault."""
    from eegbench.errors import BenchError, InputError
    from eegbench.planning.bundle import InputFile
    from eegbench.running.preliminaries import NO_PATIENT
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.rack import checking
    from eegbench.workflow.rack.accepting import accept_box

    if (rack is None) == (replay is None):
        raise InputError(
            Text("Give either a rack file with --rack, or a transcript with --replay.")
        )
    if (meter or sockets) and not accept:
        raise only_with("--meter" if meter else "--sockets", "--accept")
    if replay:
        findings = checking.replay_file(replay)
    elif rack:
        source, described = InputFile.read(rack), InputFile.read(eut) if eut else None
        if (accept or not yes) and Terminal(lang).ask(NO_PATIENT) is None and accept:
            raise InputError(Text("The acceptance test needs a person at a terminal."))
        if accept:
            findings = accept_box(source, Terminal(lang), meter, sockets, transcript=transcript)
        else:
            findings = checking.check_file(
                source, standards=standard or None, eut=described, transcript=transcript
            )
    typer.echo(_as_json(findings) if as_json else _as_table(findings, lang))
    if failed := ", ".join(dict.fromkeys(f.subject for f in findings if f.status == "fail")):
        if replay:
            raise BenchError(
                Text("These drivers no longer do what was recorded: {names}.", names=failed)
            )
        raise BenchError(
            Text(
                "The rack is not fit for a verification. Remove the faults of these parts, and "
                "check it again: {names}.",
                names=failed,
            )
        )
    unmet = dict.fromkeys(each.subject for each in findings if each.test == checking.CANNOT_RUN)
    shortfall = Text("The rack cannot run all of {names}.", names=", ".join(unmet))
    if unmet and standard:
        raise BenchError(shortfall)
    if unmet and not as_json:
        remedy = Text("Name the standard that you need with --standard.")
        typer.echo(Text("{first} {second}", first=shortfall, second=remedy).render(lang))


def _as_json(findings: list["RackCheck"]) -> str:
    from eegbench.workflow.rack.checking import CANNOT_RUN, NEEDS_A_HAND, RUNS

    keys = {RUNS: "runs", NEEDS_A_HAND: "needs_a_hand", CANNOT_RUN: "cannot_run"}
    standards: dict[str, dict[str, list[str]]] = {}
    for each in findings:
        if each.test in keys:
            lists = standards.setdefault(each.subject, {key: [] for key in keys.values()})
            lists[keys[each.test]] += each.clauses
    fields = ("subject", "test", "status", "detail", "clauses")
    listed = [{key: getattr(each, key) for key in fields} for each in findings]
    document = {"findings": listed, "standards": standards}
    return json.dumps(document, indent=2)


def _as_table(findings: list["RackCheck"], language: Language) -> str:
    from eegbench.ui.console.words import RACK_TESTS
    from eegbench.workflow.rack.checking import CANNOT_RUN, NEEDS_A_HAND

    def said(words: Text | str) -> str:
        return words.render(language) if isinstance(words, Text) else words

    labels = {NEEDS_A_HAND: Text("by hand"), CANNOT_RUN: Text("cannot"), "warning": Text("Warning")}
    statuses = {"pass": Text("Pass"), "fail": Text("Fail"), "unverified": Text("Unverified")}
    tests = {} if language == "en" else RACK_TESTS  # In English, a test's key is its name.
    rows = [
        (
            said(labels.get(each.test) or statuses[each.status]).upper().ljust(10),
            each.subject,
            said(tests.get(each.test, each.test)).ljust(12),
            said(each.words),
        )
        for each in findings
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def sim_command(
    eut: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The EUT to imitate. By default, it is a digital one."),
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Serve this rack at its loopback addresses. By default, the reference rack is "
            "served at free ones.",
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE[@CHANNEL,...]", help="Plant a fault in the EUT."),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the random noise and small errors.")
    ] = 0,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the EUT's recording here on exit.")
    ] = None,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also publish the EUT's samples as an LSL stream.")
    ] = False,
    lang: o.LangOfErrors = "en",
) -> None:
    """Serve the simulated rack on loopback, in real time, and print its rack file.

    The EUT records until Ctrl+C. Lines typed meanwhile set its filters and export its recording.
    """
    from eegbench.inputs.files import parse_eut, read_input
    from eegbench.rack.clock import RealClock
    from eegbench.running.simulation import Serving, SimulationRequest, find_simulator

    simulator = find_simulator()
    text = read_input(eut) if eut else simulator.eut_toml("digital").encode()
    request = SimulationRequest(parse_eut(text, str(eut)), RealClock(), tuple(fault or ()), seed)
    simulator.serve(request, Serving(rack, export, lsl, lang))


def signal_command(
    name: Annotated[
        str | None, typer.Argument(help="The signal. Leave it out for the list.")
    ] = None,
    file: Annotated[Path | None, typer.Argument(help="The .edf or .csv file to write.")] = None,
    amplitude: Annotated[
        str | None,
        typer.Option(
            metavar="200uV", help="Peak to peak at the EUT's input; of a table's wave, full scale."
        ),
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(metavar="5Hz", help="Periods of the whole wave in a second.")
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="The length. Default: one sweep, or 10 s of whole periods."),
    ] = None,
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", min=1, max=10**7, help="Samples in a second.")
    ] = None,
    ratio: Annotated[
        float | None,
        typer.Option(metavar="N", help="Write volts for a generator behind an N:1 divider."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    lang: o.LangOfErrors = "en",
) -> None:
    """Write a test signal as EDF or CSV, for a generator that applies it from a file."""
    import math

    from eegbench.errors import InputError
    from eegbench.workflow.rack import signals

    if name is None:
        for known, stimulus in signals.catalogue().items():
            typer.echo(f"{known:<18} {signals.describe(stimulus)}")
        return
    stimulus = signals.named(name, amplitude, frequency)
    if file is None:
        raise InputError(
            Text(
                "Name the file to write, as in: {command}",
                command=f"eegbench signal {name} {name}.edf",
            )
        )
    for option, value in (("--seconds", seconds), ("--ratio", ratio)):
        if value is not None and not 0 < value < math.inf:
            raise bad_value(option, value, Text("Give a finite number above zero."))
    rate = rate or signals.usual_rate_hz(stimulus)
    values = signals.sampled(stimulus, rate, seconds or signals.usual_seconds(stimulus))
    scale, unit = (ratio * 1e-6, "V") if ratio else (1.0, "uV")
    signals.write(file, values * scale, rate, name, unit, force=force)
    typer.echo(f"{file}: {signals.describe(stimulus)}; {len(values)} samples at {rate} Hz.")


def validate_command(
    out: Annotated[
        Path,
        typer.Option(metavar="FOLDER", help="The folder for validation.pdf and validation.json."),
    ],
    lang: o.Lang = "en",
) -> None:
    """Test this installation against known answers. Exits with 3 if it fails."""
    from eegbench.errors import BenchError
    from eegbench.workflow.validation import REPORT, validate

    checks = validate(out, lang)
    failed = [each.failure() for each in checks if not each.passed]
    text = Text(
        "{good} of {count} checks passed. See {path}.",
        good=len(checks) - len(failed),
        count=len(checks),
        path=str(out / REPORT),
    )
    typer.echo(text.render(lang))
    if failed:
        heading = Text("This installation is not valid. Install eegbench again before you use it.")
        raise BenchError(Text.joined([heading, *failed], "  "))
