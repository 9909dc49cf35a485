"""Tests the rack that a file describes, and says which clauses it can run."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from eegbench import plugins
from eegbench.errors import InputError, RackError, cannot_write
from eegbench.inputs.files import parse_rack
from eegbench.language.text import Text
from eegbench.planning.bundle import Bundle, InputFile
from eegbench.planning.coverage import ClauseNeeds, hands_for, needs_of
from eegbench.planning.drives import DrivePlanner
from eegbench.planning.programme import Programme, make_programme
from eegbench.planning.warnings import overdue
from eegbench.procedure.standard import Standard, find_standard
from eegbench.rack.bench import Bench
from eegbench.rack.checkout import RackCheck, Status, Tried, check_rack, tried
from eegbench.rack.clock import Clock, RealClock
from eegbench.rack.drive import Drive
from eegbench.rack.drivers import find_drivers
from eegbench.rack.metering import measure_wave
from eegbench.rack.replay import replay
from eegbench.rack.traffic import TrafficLog
from eegbench.rack.trials import Demand, demands_of, refusals
from eegbench.running.dialogue import Dialogue
from eegbench.running.operators import Unattended
from eegbench.running.prompts import Operator
from eegbench.running.simulation import find_simulator

RUNS, NEEDS_A_HAND, CANNOT_RUN = "runs", "needs a hand", "cannot run"
LARGEST_TRANSCRIPT = 128 * 2**20  # bytes
LONGEST_READING_S = 1.5  # of the voltmeter, for each form of wave

Programmes = Mapping[str, Sequence[Programme] | InputError]


def check_file(
    source: InputFile,
    clock: Clock | None = None,
    *,
    standards: Sequence[str] | None = None,
    eut: InputFile | None = None,
    transcript: Path | None = None,
) -> list[RackCheck]:
    """Asks nothing: what is set or wired by hand is left out.

    Each standard, by default all, is planned for `eut` or else for its own simulated EUT.
    """
    names = plugins.names("standards") if standards is None else standards
    programmes = {name: _programmes(find_standard(name), source, eut) for name in names}
    return on_the_rack(source, partial(_coverage, programmes), clock, transcript)


def replay_file(path: Path) -> list[RackCheck]:
    try:
        if path.stat().st_size > LARGEST_TRANSCRIPT:
            raise InputError(
                Text(
                    "{path}: it is larger than {limit} MB. Is it the right file?",
                    path=str(path),
                    limit=LARGEST_TRANSCRIPT >> 20,
                )
            )
        return replay(path.read_text("utf-8-sig", "replace"), str(path))
    except OSError as error:
        raise InputError(
            Text("{path}: it cannot be read: {cause}.", path=str(path), cause=str(error.strerror))
        ) from None


def on_the_rack(
    source: InputFile,
    further: Callable[[Bench], Iterable[RackCheck]],
    clock: Clock | None = None,
    transcript: Path | None = None,
    operator: Operator | None = None,
) -> list[RackCheck]:
    rack, clock = parse_rack(source.data, str(source.path)), clock or RealClock()
    drivers = find_drivers(rack, str(source.path))
    hands = Dialogue(operator or Unattended(), lambda entry: None)
    try:
        log = TrafficLog(transcript, clock, renew=True)
    except OSError as error:
        raise cannot_write(transcript, error) from None
    with closing(log):
        bench = Bench(rack, drivers, clock, log, hands.set_by_hand, hands.rewire)
        findings = check_rack(bench, date.today(), partial(further, bench))
        for each in findings:
            log.comment(f"{each.status} {each.subject}: {each.test}: {each.detail}")
    return findings


def _programmes(
    standard: Standard, rack: InputFile, eut: InputFile | None
) -> Sequence[Programme] | InputError:
    usual = find_simulator().eut_toml(standard.simulated_eut).encode()
    bundle = Bundle.gather(rack, eut or InputFile(usual, Path("simulated EUT")))
    try:
        return [make_programme(standard, bundle.setup(k), bundle.rack) for k in standard.kinds]
    except InputError as error:
        return error


def _coverage(programmes: Programmes, bench: Bench) -> Iterator[RackCheck]:
    for name, words in overdue(bench.rack, date.today(), used=bench.rack.routes).items():
        if name not in bench.rack.instruments:
            yield RackCheck(name, "calibration", "fail", words)
    limits = {name: each.limits for name, each in bench.generators.items()}
    planner = DrivePlanner(bench.rack, bench.drivers, limits)
    needs = {
        name: needs_of(planned, bench, planner)
        for name, planned in programmes.items()
        if not isinstance(planned, InputError)
    }
    clauses = [clause for each in needs.values() for clause in each.values()]
    troubles: list[RackError] = []
    refused = refusals(bench, (d for each in clauses for d in each.demands), troubles.append)
    yield from (RackCheck(each.instrument, "link", "fail", each.reason) for each in troubles)
    for demand in {each.form: each for each in refused}.values():
        status: Status = "unverified" if demand.is_optional else "fail"
        why = Text("{place}: {cause}", place=demand.words, cause=refused[demand].reason)
        yield RackCheck(demand.instrument, "refuses", status, why)
    drives = [
        drive
        for drive in dict.fromkeys(drive for each in clauses for drive in each.drives)
        if not hands_for(drive, bench) and not refused.keys() & demands_of(drive, metered=True)
    ]
    played = tried("rack", "every signal", partial(_play, bench, drives))
    if drives:
        yield _unless_unheard(played, bench)
    for name, planned in programmes.items() if played.status == "pass" else ():
        if isinstance(planned, InputError):
            why = Text("not for this EUT: {cause}", cause=planned.words)
            yield RackCheck(name, CANNOT_RUN, "unverified", why)
        else:
            yield from (_unless_unheard(c, bench) for c in _clauses(name, needs[name], refused))


def _unless_unheard(finding: RackCheck, bench: Bench) -> RackCheck:
    """Nothing passes on the strength of a board that gives no answer."""
    unheard = [f"relays.{name}" for name, board in bench.boards.items() if not board.reads_back]
    if finding.status != "pass" or not unheard:
        return finding
    words = Text(
        "{result}, if the relays of {names} really switched",
        result=finding.words,
        names=", ".join(unheard),
    )
    return replace(finding, status="unverified", words=words)


def _play(bench: Bench, drives: Sequence[Drive]) -> Tried:
    """Every state that a standard puts the rack in. The voltmeter reads each form of wave."""
    measured = set()
    for drive in sorted(drives, key=lambda each: (each.routes, repr(each.wave))):
        bench.apply(drive)
        form = drive.wave and Demand(drive.generator, drive.wave).form
        if bench.voltmeter and drive.wave and form not in measured:
            seconds = bench.voltmeter.seconds_for(drive.wave)
            if seconds is not None and seconds <= LONGEST_READING_S:
                measure_wave(bench)
                measured.add(form)
    bench.verify()
    bench.apply(Drive())
    played = Text(
        "combinations of wave, level and route that were applied: {count}", count=len(drives)
    )
    confirmed = Text(
        "{played}; the voltmeter confirms each form of wave that it can read at once", played=played
    )
    return "pass", confirmed if measured else played


def _clauses(
    standard: str, needs: Mapping[str, ClauseNeeds], refused: Mapping[Demand, RackError]
) -> Iterator[RackCheck]:
    """One finding for all the clauses that fare alike for the same reason."""
    groups: dict[tuple[str, Text | str], list[str]] = {(RUNS, ""): []}
    for number, each in needs.items():
        if obstacle := each.obstacle(refused):
            groups.setdefault((CANNOT_RUN, obstacle), []).append(number)
        else:
            fate = (NEEDS_A_HAND, _by_hand(each.hands)) if each.hands else (RUNS, "")
            groups.setdefault(fate, []).append(number)
    for (fate_name, reason), numbers in sorted(groups.items(), key=lambda g: g[0][0], reverse=True):
        if numbers:
            listed = ", ".join(numbers)
            detail = Text("{place}: {cause}", place=listed, cause=reason) if reason else listed
            status: Status = "pass" if fate_name == RUNS else "unverified"
            yield RackCheck(standard, fate_name, status, detail, tuple(numbers))


def _by_hand(hands: Iterable[str]) -> str:
    names = ("routes.grounded_N" if "grounded_" in each else each for each in sorted(hands))
    return ", ".join(dict.fromkeys(names))
