"""Errors that all channels share and that look like the rack's or the export's, not the EUT's.

They leave the results undecided. None of them can turn a result into a pass.
"""

from collections.abc import Iterable, Iterator, Mapping
from statistics import median

from eegbench.evaluation.behaviour.contradicting import contradictions
from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.judging import FAULTS
from eegbench.evaluation.liveness import Liveness
from eegbench.evaluation.mains import NEAR, hum_dominates, notch_is_on
from eegbench.evaluation.suspicion import Suspicion
from eegbench.inputs import routes
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.check import Check
from eegbench.procedure.step import Read
from eegbench.readouts.samples.measuring.reading import Reading

SIZES = ("sine_amplitude", "step_height")
GROSS = 4.0  # no EUT that works at all is off by this factor on every channel
ODD = 1.5  # nor does its gain change by this factor from one step to another
HALVING = 0.06  # how near to 2 or 1/2 a common gain must be to look like a 50 Ω mismatch
CONTACT = 0.04  # the least common error that is put down to a contact
_SHAPING = {routes.SERIES, routes.DIFFERENTIATOR, routes.COMMON_MODE}


def find_suspicions(evidence: Evidence, checks: Iterable[Check]) -> list[Suspicion]:
    reads = list(dict.fromkeys(r for check in checks for r in check.reads))
    found = [*contradictions(evidence, reads), *_common_flaws(evidence, reads)]
    if not evidence.history.rack_confirmed:
        found += [*_common_gain(evidence, reads), *_mains(evidence, reads)]
        found += [*_unswitched(evidence, reads), *_unplugged(evidence)]
    return found


def _common_flaws(evidence: Evidence, reads: list[Read]) -> Iterator[Suspicion]:
    """Under polarization, an amplifier at its rail on every channel is a true failure."""
    steps: dict[Text, set[NumberedStep]] = {}
    for read in reads:
        readings = list(evidence.readings(read).values())
        flaws = [r.flaw for r in readings if isinstance(r, Reading) and r.flaw in FAULTS]
        flawed = sum(isinstance(each, Reading) and each.flaw is not None for each in readings)
        if not flaws or flawed < max(len(readings), 2) or evidence.history.rack_confirmed:
            continue
        flaw = max(flaws, key=flaws.count)
        own_signal = read.step.settings.mode == "calibrator"
        if not own_signal and not (read.step.polarization_mv and flaw != "no_signal"):
            steps.setdefault(FAULTS[flaw], set()).add(evidence.programme.numbered(read.step))
    for flaw_text, affected in steps.items():
        yield Suspicion(_on_every_channel(flaw_text), frozenset(affected))


def _common_gain(evidence: Evidence, reads: list[Read]) -> Iterator[Suspicion]:
    gains = {evidence.programme.numbered(r.step): g for r in reads if (g := _gain(evidence, r))}
    everything = frozenset(evidence.programme.steps)
    plain = [gain for each, gain in gains.items() if not each.step.polarization_mv]
    overall = median(plain) if plain else None
    by_marks = [each.timeline.gain for each in evidence.exports if each.timeline]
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
        yield Suspicion(text, everything)
    elif overall is not None and not metered and _like_a_mismatch(overall):
        text = Text(
            "Every channel reads {factor} times what was applied. That looks like a 50 Ω "
            "termination, a generator set for one, or half of a balanced output.",
            factor=figure(overall, digits=2),
        )
        yield Suspicion(text, everything)
    elif odd := {s for s, gain in gains.items() if not 1 / ODD < gain / (overall or 1) < ODD}:
        text = Text("In some steps every channel is far off. That looks like a stuck relay.")
        yield Suspicion(text, frozenset(odd))
    elif overall is not None and _mended_by_polarization(overall, gains):
        text = Text(
            "Every channel reads {factor} times what was applied, but reads right with either "
            "polarization. That looks like a bad contact in the box.",
            factor=figure(overall, digits=3),
        )
        yield Suspicion(text, everything)


def _mended_by_polarization(plain: float, gains: Mapping[NumberedStep, float]) -> bool:
    """An offset may spoil an amplifier's gain, but only a box's relay puts it right."""
    polarized = [(s.step.polarization_mv, g) for s, g in gains.items() if s.step.polarization_mv]
    both_signs = len({millivolts > 0 for millivolts, _ in polarized}) == 2
    mended = all(abs(gain - 1) < abs(plain - 1) / 2 for _, gain in polarized)
    return both_signs and mended and abs(plain - 1) > CONTACT


def _unswitched(evidence: Evidence, reads: list[Read]) -> Iterator[Suspicion]:
    """A test resistor far off on every channel, or a grounded input with the whole signal."""
    resistors = {name: kohm for kohm, name in routes.RESISTORS.items()}
    for read in reads:
        step, key, route = read.step, read.measurand.key, read.step.route[-1]
        if key == "resistance" and route in resistors:
            least, most = resistors[route] / ODD, resistors[route] * ODD
        elif key == "residual" and route.startswith("grounded_") and step.stimulus:
            least, most = 0.0, step.stimulus.amplitude_uv / 2
        else:
            continue
        sizes = [r.value for r in evidence.readings(read).values() if isinstance(r, Reading)]
        if sizes and not any(least <= (size or 0.0) <= most for size in sizes):
            text = Text(
                "Through routes.{route}, every reading is far off. That looks like a stuck relay.",
                route=route,
            )
            yield Suspicion(text, frozenset([evidence.programme.numbered(step)]))


def _unplugged(evidence: Evidence) -> Iterator[Suspicion]:
    """No channel shows any stimulus, of a group or of the whole EUT."""
    steps, liveness = evidence.programme.steps, Liveness(evidence)
    for group in dict.fromkeys(each.step.settings.plugged for each in steps):
        channels = group or evidence.programme.setup.eut.channels
        if all(liveness.alive(name) is False for name in channels):
            text = _on_every_channel(FAULTS["no_signal"])
            if group:
                text = Text(
                    "No channel of {group} shows a signal. Plug them into the box, and repeat "
                    "their steps.",
                    group=f"{group[0]} … {group[-1]}",
                )
            yield Suspicion(text, frozenset(s for s in steps if s.step.settings.plugged == group))


def _on_every_channel(flaw: Text) -> Text:
    return Text(
        "On every channel: {flaw} Check the leads, the relays and the EUT's input range.", flaw=flaw
    )


def _like_a_mismatch(gain: float) -> bool:
    return any(abs(gain / factor - 1) < HALVING for factor in (2, 0.5))


def _gain(evidence: Evidence, read: Read) -> float | None:
    """Recorded over applied size in mid-band, if the live channels agree on it."""
    step = read.step
    if read.measurand.key not in SIZES or not step.stimulus or _SHAPING & set(step.route):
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


def _mains(evidence: Evidence, reads: list[Read]) -> Iterator[Suspicion]:
    mains_hz = evidence.programme.setup.eut.mains_frequency
    steps = {evidence.programme.numbered(read.step) for read in reads}
    quiet = {s for s in steps if not s.step.stimulus and s.step.settings.mode == "electrodes"}
    humming = {each for each in quiet if hum_dominates(evidence, each, mains_hz)}
    if humming:
        text = Text(
            "With no signal applied, every channel shows mostly mains pick-up. That looks like "
            "open or unshielded leads, not the EUT's own noise."
        )
        yield Suspicion(text, frozenset(humming), withholds="fail")
    near = {each for each in steps if _near_mains(each, mains_hz)}
    # A notch rings after an edge, and bends any wave whose harmonics reach it.
    shaped = {s for s in steps - near if (wave := s.step.stimulus) and wave.shape != "sine"}
    if (near or shaped) and notch_is_on(evidence, quiet, reads, mains_hz):
        text = Text("The mains notch seems to be on. Switch it off and repeat these steps.")
        if near:
            yield Suspicion(text, frozenset(near))
        if shaped:
            yield Suspicion(text, frozenset(shaped), withholds="fail")


def _near_mains(numbered: NumberedStep, mains_hz: float) -> bool:
    stimulus = numbered.step.stimulus
    if stimulus is None or numbered.step.settings.averaging:
        return False
    top_hz = stimulus.frequency_hz * (20 if stimulus.waveform else 1)
    return stimulus.shape != "square" and abs(top_hz / mains_hz - 1) <= NEAR
