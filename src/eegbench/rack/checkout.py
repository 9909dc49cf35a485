"""Tests a rack without an EUT: identities, self-tests, every relay, due dates and real levels."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal

from eegbench.errors import RackError, Stopped
from eegbench.inputs import routes
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.rack.bench import Bench
from eegbench.rack.drive import SIGNAL_ROUTES, Drive, ceiling_of, declared, hand_wired, ratio_of
from eegbench.rack.metering import FOR_A_WRONG_LEVEL, measure_polarization, measure_wave, name_route
from eegbench.rack.roles import Relays, Wave

Status = Literal["pass", "fail", "unverified"]
Tried = tuple[Status, Text | str]
SOON_DAYS = 30
POLARIZATION_V = 0.3
LEVEL_PERCENT = 2.0  # for a route's ratio, beyond its stated accuracy; the generator's DC is in it
THERMAL_V = 20e-6  # at the box's output


@dataclass(frozen=True)
class RackCheck:
    subject: str
    test: str
    status: Status
    words: Text | str
    clauses: tuple[str, ...] = ()  # where the subject is a standard

    @property
    def detail(self) -> str:
        """In English."""
        return str(self.words)


def check_rack(
    bench: Bench, today: date, further: Callable[[], Iterable[RackCheck]] = tuple
) -> list[RackCheck]:
    """Leaves the rack safe. Nothing is driven unless every instrument is what the file says.

    `further` tests follow if every instrument and relay obeys.
    """
    findings = list(_due_dates(bench, today))
    with bench.locked():
        try:
            present = [name for name, each in bench.instruments.items() if not each.by_hand]
            known = [tried(name, "identity", partial(_identity, bench, name)) for name in present]
            findings += known
            if not _any_failed(known):
                for finding in _exercise(bench, present, further):
                    findings.append(finding)
        except RackError as error:
            findings.append(RackCheck(error.instrument, "link", "fail", error.reason))
        except Stopped as error:  # the findings must still say whether the rack is safe
            findings.append(RackCheck("rack", "check", "fail", error.words))
        finally:
            unsafe = [name for name in bench.make_safe() if bench.can_confirm(name)]
            bench.close()
    findings += [RackCheck(n, "warning", "unverified", text) for n, text in bench.warnings]
    danger = Text("NOT CONFIRMED SAFE. Switch it off by hand.")
    return findings + [RackCheck(name, "safe state", "fail", danger) for name in unsafe]


def _any_failed(findings: Iterable[RackCheck]) -> bool:
    return any(each.status == "fail" for each in findings)


def tried(subject: str, test: str, action: Callable[[], Tried]) -> RackCheck:
    try:
        return RackCheck(subject, test, *action())
    except RackError as error:
        return RackCheck(
            subject, test, "fail", error.reason if error.instrument == subject else error.words
        )


def _due_dates(bench: Bench, today: date) -> Iterator[RackCheck]:
    for name, entry in bench.rack.instruments.items():
        if entry.due is None:
            if not name.startswith("relays."):
                detail = Text("the rack file gives no due date")
                yield RackCheck(name, "calibration", "unverified", detail)
        elif entry.due < today:
            detail = Text("overdue since {date}, which blocks a certificate", date=str(entry.due))
            yield RackCheck(name, "calibration", "fail", detail)
        else:
            detail = Text("due {date}", date=str(entry.due))
            if (days := (entry.due - today).days) <= SOON_DAYS:
                detail = Text("{due}, in {days} {days:day|days}", due=detail, days=days)
            yield RackCheck(name, "calibration", "pass", detail)


def _identity(bench: Bench, name: str) -> Tried:
    identity, instrument = bench.identify(name), bench.instruments[name]
    if bench.can_confirm(name):
        found = " ".join(filter(None, vars(identity).values()))
        return "pass", Text("{name} (simulated)", name=found) if identity.simulated else found
    if not instrument.entry.address:
        return "unverified", Text("a {name} cannot report its identity", name=str(identity))
    # A wrong port is as silent as a board that never answers, so only the rack file can excuse it.
    if silence := next((each for each in bench.warnings if each[0] == name), None):
        bench.warnings.remove(silence)
        return "fail", silence[1]
    return "unverified", Text(
        "nothing shows that it is at {address}. The switch box's acceptance test can show "
        "that (`check --accept`)",
        address=instrument.entry.address,
    )


def _exercise(
    bench: Bench, present: list[str], further: Callable[[], Iterable[RackCheck]]
) -> Iterator[RackCheck]:
    tests = [tried(name, "self-test", partial(_self_test, bench, name)) for name in present]
    yield from tests
    if _any_failed(tests):
        return
    for name, board in bench.boards.items():
        tests.append(tried(f"relays.{name}", "every relay", partial(_every_relay, board)))
        yield tests[-1]
    if _any_failed(tests):
        return
    if bench.voltmeter:
        for finding in _levels(bench):
            yield finding
            if finding.status == "fail":
                bench.reopen()
    else:
        detail = Text(
            "there is no voltmeter, so no level was measured. The switch box's acceptance "
            "test measures them (`check --accept`)"
        )
        yield RackCheck("routes", "level", "unverified", detail)
    bench.apply(Drive())
    yield from further()


def _self_test(bench: Bench, name: str) -> Tried:
    instrument = bench.instruments[name]
    instrument.prepare()
    has_one = instrument.self_test()
    instrument.prepare()
    return ("pass", "") if has_one else ("unverified", Text("it has no self-test"))


def _every_relay(board: Relays) -> Tried:
    """One at a time, with every source off."""
    for number in range(board.entry.count):
        board.switch(frozenset({number}))
    board.switch(frozenset())
    if board.reads_back:
        return "pass", Text(
            "the board reports that all {count} relays closed and opened", count=board.entry.count
        )
    return "unverified", Text(
        "the board cannot report the state of its relays. Listen for the click of each relay"
    )


def _levels(bench: Bench) -> Iterator[RackCheck]:
    def switched(*names: str) -> bool:
        return not hand_wired(names, bench.rack)

    carriers = [name for name in SIGNAL_ROUTES if switched(name)]
    for name, generator in bench.generators.items():
        through = (*carriers[:1], *[routes.SQUARE_GENERATOR] * (name == "square_generator"))
        if carriers and switched(*through) and not generator.by_hand:
            yield tried(name, "level", partial(_generator_level, bench, name, through))
    reaches = switched(routes.METER_OUTPUT) and not bench.generators["generator"].by_hand
    for name in carriers:
        if reaches and name in (routes.DIVIDER, routes.DIVIDER_FINE, routes.COMMON_MODE):
            yield tried(f"routes.{name}", "level", partial(_route_level, bench, name))
        else:
            yield RackCheck(
                f"routes.{name}", "level", "unverified", Text("the voltmeter cannot reach it")
            )
    polarized = (routes.DIVIDER, routes.POLARIZATION, routes.METER_OUTPUT)
    if switched(*polarized) and not bench.dc_source.by_hand:
        yield tried(f"routes.{routes.POLARIZATION}", "level", partial(_polarization_level, bench))


def _generator_level(bench: Bench, name: str, through: tuple[str, ...]) -> Tried:
    wave = Wave("sine", min(1.0, ceiling_of(through[0], bench.rack)), 30.0)
    bench.apply(Drive(through, wave, name))
    volts = measure_wave(bench)
    return "pass", against(figure(volts, "V", 5), figure(wave.amplitude_v, "V"))


def _route_level(bench: Bench, name: str) -> Tried:
    """With DC of both signs, which cancels thermal voltages and the generator's offset."""
    assert bench.voltmeter
    source_v = min(4.0, ceiling_of(name, bench.rack) / 2)
    wanted_v = source_v / ratio_of(name, bench.rack)
    readings = []
    for sign in (1, -1):
        bench.apply(Drive((name, routes.METER_OUTPUT), Wave("dc", sign * source_v, 0.0)))
        readings.append(bench.voltmeter.measure(Wave("dc", sign * wanted_v, 0.0)))
    volts = (readings[0] - readings[1]) / 2
    percent = LEVEL_PERCENT + (declared(name, bench.rack)[0].accuracy or 0.0)
    detail = against(figure(volts * 1e3, "mV", 4), figure(wanted_v * 1e3, "mV", 4))
    if abs(volts - wanted_v) > wanted_v * percent / 100 + THERMAL_V:
        cause = Text("the voltmeter reads {value}. {cure}", value=detail, cure=FOR_A_WRONG_LEVEL)
        raise RackError(name_route(bench, name), cause)
    return "pass", detail


def against(measured: str, wanted: str) -> Text:
    return Text("{value} where {wanted} is expected", value=measured, wanted=wanted)


def _polarization_level(bench: Bench) -> Tried:
    source_v = POLARIZATION_V * ratio_of(routes.POLARIZATION, bench.rack)
    through = (routes.DIVIDER, routes.POLARIZATION)
    drives = [Drive(through, dc_v=source_v)]
    if bench.dc_source.bipolar:
        drives.append(Drive(through, dc_v=-source_v))
    elif not hand_wired((routes.REVERSED,), bench.rack):
        drives.append(Drive((*through, routes.REVERSED), dc_v=source_v))
    readings = []
    for drive in drives:
        bench.apply(drive)
        readings.append(figure(measure_polarization(bench) * 1e3, "mV", 4))
    return "pass", ", ".join(readings)
