"""`eegbench check`: test the rack."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from eegbench.ui.cli import options as o

if TYPE_CHECKING:
    from eegbench.rack.checkout import RackCheck


def command(
    rack: Annotated[Path | None, typer.Option(metavar="FILE", help="The rack file.")] = None,
    standard: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only for this standard, which it must be able to run."),
    ] = None,
    eut: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plan for this EUT; else for a typical one.")
    ] = None,
    transcript: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep every exchange, with its time.")
    ] = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Walk through the switch box's acceptance test.")
    ] = False,
    meter: Annotated[
        Literal["voltmeter", "hand-held", "eeg"] | None,
        typer.Option(help="For --accept; else the rack's voltmeter, or with none an EEG."),
    ] = None,
    sockets: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=512, help="How many --accept tests.")
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play a transcript to the drivers, with no rack."),
    ] = None,
    yes: o.Yes = False,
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
        raise InputError("Give --rack FILE, or --replay FILE.")
    if (meter or sockets) and not accept:
        raise InputError("--meter and --sockets go with --accept.")
    if replay:
        findings = checking.replay_file(replay)
    elif rack:
        source, described = InputFile.read(rack), InputFile.read(eut) if eut else None
        if (accept or not yes) and Terminal().ask(NO_PATIENT) is None and accept:
            raise InputError("--accept needs a person at a terminal.")
        if accept:
            findings = accept_box(source, Terminal(), meter, sockets, transcript=transcript)
        else:
            findings = checking.check_file(
                source, standards=standard or None, eut=described, transcript=transcript
            )
    typer.echo(_as_json(findings) if as_json else _as_table(findings))
    if failed := ", ".join(dict.fromkeys(f.subject for f in findings if f.status == "fail")):
        if replay:
            raise BenchError(f"the drivers no longer do what was recorded: {failed}.")
        raise BenchError(f"the rack is not fit for a verification: {failed}.")
    unmet = dict.fromkeys(each.subject for each in findings if each.test == checking.CANNOT_RUN)
    shortfall = f"rack cannot run all of {', '.join(unmet)}."
    if unmet and standard:
        raise BenchError(f"the {shortfall}")
    if unmet and not as_json:
        typer.echo(f"The {shortfall} Name the standard that you need with --standard.")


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


def _as_table(findings: list["RackCheck"]) -> str:
    from eegbench.workflow.rack.checking import CANNOT_RUN, NEEDS_A_HAND

    labels = {NEEDS_A_HAND: "by hand", CANNOT_RUN: "cannot", "warning": "warning"}
    width = max((len(each.subject) for each in findings), default=0)
    return "\n".join(
        f"{labels.get(each.test, each.status).upper():10}  {each.subject:{width}}  "
        f"{each.test:12}  {each.detail}".rstrip()
        for each in findings
    )
