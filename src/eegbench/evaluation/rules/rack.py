"""Rules on errors that all channels share, and that look like the rack's or the export's."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from statistics import median

from eegbench.evaluation.findings import CHECK_THE_RACK, Effect, Finding, Inquiry
from eegbench.evaluation.rules.readings import FAULTS
from eegbench.inputs import routes
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.controls import rests_on_the_short
from eegbench.procedure.step import Read
from eegbench.rack.drive import hand_wired
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading

GROSS = 4.0  # no EUT that works at all is off by this factor on every channel
ODD = 1.5  # nor does its gain change by this factor from one step to another
HALVING = 0.06  # how near to 2 or 1/2 a common gain must be to look like a 50 Ω mismatch
CONTACT = 0.04  # the least common error that is put down to a contact
MOST_LEFT = 0.05  # of a signal across the short: about 5 Ω of contact on a tap of 100 Ω
SHARED = 0.75  # of a check's channels, whose failure is then taken to have one cause
_SHAPING = {routes.SERIES, routes.DIFFERENTIATOR, routes.COMMON_MODE}


def of_the_rack(
    cause: Text, steps: Iterable[NumberedStep], effect: Effect = "withholds"
) -> Finding:
    return Finding(cause, CHECK_THE_RACK, effect, frozenset(steps))


def _of_the_wiring(
    inquiry: Inquiry, cause: Text, steps: Iterable[NumberedStep], *, blames_a_relay: bool = False
) -> Finding:
    """Where a person made the steps' wiring, they are asked to make it again."""
    found = of_the_rack(cause, steps)
    if not all(hand_wired(each.step.route[-1:], inquiry.rack) for each in found.steps):
        return found
    missed = Text(
        "From step {number}, the readings are far from the expected value. A change of cable was "
        "probably missed.",
        number=min(map(inquiry.evidence.number, found.steps), default=0),
    )
    return replace(found, cause=missed if blames_a_relay else cause, again=True)


def common_flaw(inquiry: Inquiry) -> Iterator[Finding]:
    """Every channel is flat, clipped or without its signal in some step.

    Under polarization, an amplifier at its rail on every channel is a true failure.
    """
    evidence, reads = inquiry.evidence, inquiry.reads
    steps: dict[Text, set[NumberedStep]] = {}
    for read in reads:
        readings = list(evidence.readings(read).values())
        flaws = [r.flaw for r in readings if isinstance(r, Reading) and r.flaw in FAULTS]
        flawed = sum(isinstance(each, Reading) and each.flaw is not None for each in readings)
        if not flaws or flawed < max(len(readings), 2):
            continue
        flaw = max(flaws, key=flaws.count)
        own_signal = read.step.settings.mode == "calibrator"
        if not own_signal and not (read.step.polarization_mv and flaw != "no_signal"):
            steps.setdefault(FAULTS[flaw], set()).add(evidence.programme.numbered(read.step))
    for flaw_text, affected in steps.items():
        yield _of_the_wiring(inquiry, _on_every_channel(flaw_text), affected)


def common_gain(inquiry: Inquiry) -> Iterator[Finding]:
    """Every channel is off by a factor that a unit, a termination or a contact would explain."""
    evidence, reads = inquiry.evidence, inquiry.reads
    gains = {evidence.programme.numbered(r.step): g for r in reads if (g := _gain(evidence, r))}
    everything = frozenset(evidence.programme.steps)
    plain = [gain for each, gain in gains.items() if not each.step.polarization_mv]
    overall = median(plain) if plain else None
    by_marks = [each.timeline.gain for each in evidence.samples.exports if each.timeline]
    if overall is None and by_marks and not 1 / 30 < median(by_marks) < GROSS:
        overall = median(by_marks)
    metered = all((a := evidence.attempt(each)) and a.recorded.measured_v for each in gains)
    if overall is not None and not 1 / GROSS < overall < GROSS:
        text = Text(
            "Every channel reads {factor} times what was applied. That looks like a wrong unit in "
            "the export or the readings, a wrong divider ratio in the rack file, or an "
            "average-reference or bipolar montage.",
            factor=figure(overall, digits=2),
        )
        yield of_the_rack(text, everything)
    elif overall is not None and not metered and _like_a_mismatch(overall):
        text = Text(
            "Every channel reads {factor} times what was applied. That looks like a 50 Ω "
            "termination, a generator set for one, or half of a balanced output.",
            factor=figure(overall, digits=2),
        )
        yield of_the_rack(text, everything)
    elif odd := {s for s, gain in gains.items() if not 1 / ODD < gain / (overall or 1) < ODD}:
        text = Text(
            "In some steps every channel reads far from the expected value. That looks like a "
            "stuck relay."
        )
        yield _of_the_wiring(inquiry, text, odd, blames_a_relay=True)
    elif overall is not None and _repaired_by_polarization(overall, gains):
        text = Text(
            "Every channel reads {factor} times what was applied, but reads right with either "
            "polarization. That looks like a bad contact in the box.",
            factor=figure(overall, digits=3),
        )
        yield of_the_rack(text, everything)


def _repaired_by_polarization(plain: float, gains: Mapping[NumberedStep, float]) -> bool:
    """An offset may spoil an amplifier's gain, but only a box's relay puts it right."""
    polarized = [(s.step.polarization_mv, g) for s, g in gains.items() if s.step.polarization_mv]
    both_signs = len({millivolts > 0 for millivolts, _ in polarized}) == 2
    repaired = all(abs(gain - 1) < abs(plain - 1) / 2 for _, gain in polarized)
    return both_signs and repaired and abs(plain - 1) > CONTACT


def unswitched(inquiry: Inquiry) -> Iterator[Finding]:
    """A test resistor reads far off on every channel, or a grounded input has the whole signal."""
    evidence = inquiry.evidence
    for read in inquiry.reads:
        step, route = read.step, read.step.route[-1]
        if route in routes.RESISTORS.values() and (kohm := read.expected):
            least, most = kohm / ODD, kohm * ODD
        elif (
            read.measurand.size_of == "residue" and route.startswith("grounded_") and step.stimulus
        ):
            least, most = 0.0, step.stimulus.amplitude_uv / 2
        else:
            continue
        sizes = [r.value for r in evidence.readings(read).values() if isinstance(r, Reading)]
        if sizes and not any(least <= (size or 0.0) <= most for size in sizes):
            yield _of_the_wiring(inquiry, _stuck(route), inquiry.step_of(read), blames_a_relay=True)


def unplugged(inquiry: Inquiry) -> Iterator[Finding]:
    """No channel shows any stimulus, of a group or of the whole EUT."""
    evidence, steps = inquiry.evidence, inquiry.evidence.programme.steps
    for group in dict.fromkeys(each.step.settings.plugged for each in steps):
        channels = group or evidence.eut.channels
        if all(inquiry.channels.records(name) is False for name in channels):
            text = _on_every_channel(FAULTS["no_signal"])
            if group:
                text = Text(
                    "No channel of {group} shows a signal. Plug those channels into the box, and "
                    "repeat their steps.",
                    group=f"{group[0]} … {group[-1]}",
                )
            own = (each for each in steps if each.step.settings.plugged == group)
            yield _of_the_wiring(inquiry, text, own)


def _on_every_channel(flaw: Text) -> Text:
    return Text(
        "On every channel: {flaw} Check the leads, the relays and the EUT's input range.", flaw=flaw
    )


def _like_a_mismatch(gain: float) -> bool:
    return any(abs(gain / factor - 1) < HALVING for factor in (2, 0.5))


def _gain(evidence: Evidence, read: Read) -> float | None:
    """Recorded over applied size in mid-band, if the live channels agree on it."""
    step = read.step
    if read.measurand.size_of != "stimulus" or not step.stimulus or _SHAPING & set(step.route):
        return None
    in_band = 5 <= step.stimulus.frequency_hz <= 10 or step.stimulus.shape == "square"
    filtered = (step.settings.time_constant_s or 1) < 0.1 or (step.settings.low_pass_hz or 99) < 15
    readings = evidence.readings(read).values()
    sizes = [each.value for each in readings if isinstance(each, Reading) and each.value]
    if not in_band or filtered or len(sizes) < 2:
        return None
    middle = median(sizes)
    lost = max(sizes) < step.stimulus.amplitude_uv / GROSS  # what is left then need not agree
    if not lost and sum(abs(size / middle - 1) < 0.2 for size in sizes) < 0.75 * len(sizes):
        return None
    doubled = 2 if step.settings.montage == "bipolar" else 1
    return middle / step.stimulus.amplitude_uv / doubled


def open_short(inquiry: Inquiry) -> Iterator[Finding]:
    """The short does not close, on a box that joins the inputs with it for common mode.

    That turns common mode into a signal on every channel, so it can only cause failures.
    """
    evidence, programme = inquiry.evidence, inquiry.evidence.programme
    steps = [each for each in programme.steps if rests_on_the_short(each.step, inquiry.rack)]
    for plain, shorted in (pair for _, c in programme.checks for pair in pairwise(c.proofs)):
        if steps and shorted.step.route == (*plain.step.route, routes.SHORTED):
            before, after = evidence.values(plain), evidence.values(shorted)
            shares = [after.get(name, 0.0) / size for name, size in before.items()]
            if shares and median(shares) > MOST_LEFT:
                yield of_the_rack(_stuck(routes.SHORTED), steps, "withholds a fail")


def shared_failure(inquiry: Inquiry) -> Iterator[Finding]:
    """Most channels fail a check, and an earlier rule has put the rack in doubt."""
    of_rack = [each for each in inquiry.findings if each.remedy == CHECK_THE_RACK]
    first = [f for effect in ("withholds", "rack") for f in of_rack if f.effect == effect][:1]
    for finding, each in ((f, each) for f in first for each in inquiry.checks):
        failures = sum(row.own_verdict == "fail" for row in each.rows.values())
        if failures >= SHARED * len(each.rows):
            steps = frozenset(each.steps)
            yield Finding(
                finding.cause, CHECK_THE_RACK, "withholds a fail", steps, check=each.check
            )


def _stuck(route: str) -> Text:
    return Text(
        "Every reading through this route is far from the expected value: {route}. That looks "
        "like a stuck relay.",
        route=route,
    )
