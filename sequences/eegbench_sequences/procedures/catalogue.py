"""The tests that a procedure file may name, built from what the standards use."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from typing import Any

from eegbench.language.figures import voltage
from eegbench.planning.groups import channel_groups
from eegbench.procedure.controls import may_be_hum
from eegbench_sequences import (
    INFO,
    AppliedAmplitude,
    AppliedDistortion,
    AppliedFrequency,
    Bound,
    Check,
    Eut,
    Impedance,
    Limits,
    Number,
    Quantity,
    Read,
    Remark,
    Setup,
    Step,
    Stimulus,
    Text,
    Witness,
    as_read,
    decibels,
    error_percent,
    figure,
    gain_change_percent,
    measurands,
    routes,
    sine,
    square,
    uncertainty_of,
    value_of,
)
from eegbench_sequences.available import (
    SAME,
    Filters,
    blocking_dc,
    decay_step,
    drawn_at,
    on_screen,
    resolves,
    wider_filters,
)
from eegbench_sequences.ideal import holds
from eegbench_sequences.jjg954.clauses import NOISE, POLARIZATION_DEVIATION
from eegbench_sequences.jjg954.time_constants import TIME_CONSTANT_ERROR
from eegbench_sequences.oiml_r89.inputs import INPUT_IMPEDANCE, WITNESSES
from eegbench_sequences.procedures.file import Procedure, Scale, Test

Items = Iterator[Check | Remark]
TALLEST_MM = 20  # of a trace, where a test states no sensitivity
SENSITIVITIES = tuple(digit * 10.0**power for power in range(6) for digit in (1, 2, 5))
SINE = measurands.SINE_AMPLITUDE


def filters_for(eut: Eut, stated: Test | Procedure) -> Filters:
    """Those that are stated, or else the widest."""
    seconds = stated.time_constant or max(eut.time_constants)
    return wider_filters(eut, seconds, stated.low_pass or max(eut.low_pass))


@dataclass
class Bench:
    """One repeat of one test, fitted to an EUT."""

    clause: str
    test: Test
    quantity: Quantity
    limits: Limits
    setup: Setup
    repeat: int
    _deviations: dict[Remark, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.eut, self.limited = self.setup.eut, self.limits != INFO

    @property
    def points(self) -> Iterable[tuple[float, float]]:
        """Each amplitude in µV with each frequency in Hz."""
        return product(self.test.amplitudes or (), self.test.frequencies or ())

    @property
    def filters(self) -> Filters:
        return filters_for(self.eut, self.test)

    def step(
        self,
        wave: Stimulus | None,
        *route: str,
        size_uv: float | None = None,
        filters: Filters | None = None,
    ) -> Step:
        """`size_uv` is the tallest trace to allow for, where that is not the stimulus."""
        test, eut, filters = self.test, self.eut, filters or self.filters
        self._deviations |= dict.fromkeys(filters.remarks)
        size_uv = (wave.amplitude_uv if wave else 0) if size_uv is None else size_uv
        every = eut.sensitivities or SENSITIVITIES
        fitting = (each for each in every if size_uv / each <= TALLEST_MM)
        sensitivity = test.sensitivity or min(fitting, default=max(every))
        hertz = wave.frequency_hz if wave else 0
        speed = test.speed or (60 if hertz > 15 else 30)
        settings = replace(
            drawn_at(eut, sensitivity, speed),
            time_constant_s=filters.time_constant_s,
            low_pass_hz=filters.low_pass_hz,
        )
        return Step(
            wave,
            settings,
            max(test.duration or 2, 3.2 / hertz if hertz else 0),
            route=route or (routes.DIVIDER,),
            repeat=self.repeat,
            instructions=on_screen(eut, sensitivity, speed),
        )

    def size(self, step: Step) -> tuple[Read, AppliedAmplitude]:
        """The recorded size and the applied one."""
        squared = step.stimulus is not None and step.stimulus.shape == "square"
        return step.read(measurands.STEP_HEIGHT if squared else SINE), AppliedAmplitude(step)

    def behind_filters(self, step: Step, measurand: measurands.Measurand) -> Read:
        """A raw export serves, unless the test names the filters that it is about."""
        named = bool(self.test.time_constant or self.test.low_pass)
        return step.read(measurand, tests_filters=named or self.eut.source.filtered)

    def check(self, point: str, *inputs: Any, **more: Any) -> Check:
        return Check(self.quantity, point, self.limits, inputs, repeat=self.repeat, **more)

    def left_out(self, cause: Text, point: str = "") -> Remark:
        label = self.quantity.label
        text = Text(
            "{clause} ({name}) was not measured. {cause}",
            clause=self.clause,
            name=Text("{place}: {cause}", place=label, cause=point) if point else label,
            cause=cause,
        )
        return Remark(text, "deviation", blocks="verdict" if self.limited else None)

    def too_fast(self, point: str) -> Remark:
        rate = figure(self.eut.sample_rate or 0, "Hz")
        return self.left_out(Text("A sample rate of {rate} is too low for it.", rate=rate), point)

    def finished(self, items: Items) -> Items:
        """Without the checks whose signal the EUT's samples cannot hold, and with deviations."""
        for item in items:
            waves = [r.step.stimulus for r in item.reads] if isinstance(item, Check) else []
            held = all(holds(self.eut, each.frequency_hz) for each in waves if each)
            yield self.too_fast(item.point) if isinstance(item, Check) and not held else item
        yield from self._deviations


def _point(amplitude_uv: float, hertz: float) -> str:
    return f"{voltage(amplitude_uv)}, {figure(hertz, 'Hz')}"


# Sizes


def gain(at: Bench) -> Items:
    for size_uv, hz in at.points:
        wave = (square if at.test.square else sine)(size_uv, hz)
        yield at.check(_point(size_uv, hz), *at.size(at.step(wave)))


def linearity(at: Bench) -> Items:
    reference_uv = at.test.reference_in("µV")
    points = [(size_uv, hz) for size_uv, hz in at.points if size_uv != reference_uv]
    for size_uv, hz in points:
        steps = (at.step(sine(each, hz)) for each in (size_uv, reference_uv))
        label = f"{voltage(size_uv)} / {_point(reference_uv, hz)}"
        yield at.check(label, *(each for step in steps for each in at.size(step)))
    if not points:
        yield at.left_out(_ONLY_THE_REFERENCE)


_ONLY_THE_REFERENCE = Text("Its only test point is the reference point.")


def _share_percent(*sizes: Number) -> Number:
    return gain_change_percent(*sizes) + 100


def response(at: Bench) -> Items:
    reference_hz = at.test.reference_in("Hz")
    points = [(size_uv, hz) for size_uv, hz in at.points if hz != reference_hz]
    for size_uv, hz in points:
        steps = [at.step(sine(size_uv, each)) for each in (hz, reference_hz)]
        inputs = (i for s in steps for i in (at.behind_filters(s, SINE), AppliedAmplitude(s)))
        label = f"{_point(size_uv, hz)} / {figure(reference_hz, 'Hz')}"
        yield at.check(label, *inputs, curve_hz=hz)
    if not points:
        yield at.left_out(_ONLY_THE_REFERENCE)


def time_constant(at: Bench) -> Items:
    settable = [each for each in at.eut.time_constants if math.isfinite(each)]
    for wanted_s in at.test.time_constants or settable:
        label = figure(wanted_s, "s", 3)
        nominal_s = next((s for s in settable if math.isclose(s, wanted_s, rel_tol=SAME)), None)
        if nominal_s is None:
            yield at.left_out(Text("The EUT file lists no such setting."), label)
        elif not resolves(at.eut, nominal_s, at.filters.low_pass_hz):
            yield at.left_out(Text("It is too short to resolve on this EUT."), label)
        else:
            filters = replace(at.filters, time_constant_s=nominal_s)
            for size_uv in at.test.amplitudes or ():
                panel = at.step(None, size_uv=2 * size_uv, filters=filters)
                step = decay_step(size_uv, panel.settings, at.repeat)
                step = replace(step, instructions=panel.instructions)
                decay = step.read(measurands.TIME_CONSTANT, tests_filters=True)
                yield at.check(f"{label}, {voltage(size_uv)}", decay, nominal_s)
    if not (settable or at.test.time_constants):
        yield Remark(Text("{clause}: the EUT is DC-coupled.", clause=at.clause))


def offset(at: Bench) -> Items:
    filters = at.filters if at.test.time_constant else blocking_dc(at.eut, at.filters)
    for (size_uv, hz), millivolts in product(at.points, at.test.offsets or ()):
        plain = at.step(sine(size_uv, hz), filters=filters)
        shifted = replace(plain, polarization_mv=millivolts)
        label = f"{millivolts:+g} mV, {_point(size_uv, hz)}"
        yield at.check(label, shifted.read(SINE), plain.read(SINE))


def rate_of_change(at: Bench) -> Items:
    """The small sine has the same frequency, so the filters do not enter the result."""
    rate = at.test.rate or 0
    for size_uv in at.test.amplitudes or ():
        hz = float(f"{rate * 1e3 / (math.pi * size_uv):.4g}")
        steps = (at.step(sine(each, hz)) for each in (size_uv, size_uv / 5))
        label = f"{figure(rate, 'mV/s')}, {_point(size_uv, hz)}"
        yield at.check(label, *(each for step in steps for each in at.size(step)))


def built_in_signal(at: Bench) -> Items:
    eut = at.eut
    size = measurands.STEP_HEIGHT if eut.calibrator_shape == "square" else SINE
    for level_uv in at.test.amplitudes or eut.calibrator:
        if level_uv not in eut.calibrator:
            yield at.left_out(Text("The EUT file lists no such setting."), voltage(level_uv))
            continue
        step = at.step(None, size_uv=level_uv)
        step = replace(
            step,
            settings=replace(step.settings, mode="calibrator", calibrator_uv=level_uv),
            seconds=max(step.seconds, 3.2 / (eut.calibrator_frequency or 1)),
        )
        yield at.check(voltage(level_uv), step.read(size), float(level_uv), nominal=level_uv)
    if not (at.test.amplitudes or eut.calibrator):
        yield at.left_out(Text("The EUT file lists no calibrator."))


# With the inputs shorted


def _shorted(at: Bench) -> Step:
    return at.step(None, routes.SHORTED, *[routes.SKIN] * bool(at.test.skin))


def _noise(measurand: measurands.Measurand) -> Callable[[Bench], Items]:
    def checks(at: Bench) -> Items:
        step, spots = _shorted(at), at.test.frequencies
        if at.filters.narrower and at.limited:
            yield at.left_out(Text("The EUT's narrower filters would hide some of the noise."))
            return
        seconds = figure(step.seconds, "s")
        for hz in spots or ():
            low_hz, high_hz = (float(f"{hz * each:.3g}") for each in (2**-0.5, 2**0.5))
            yield from _in_band(at, step, measurand, low_hz, high_hz, seconds, hz)
        if at.test.band:
            yield from _in_band(at, step, measurand, *at.test.band, seconds)
        elif not spots:
            yield at.check(seconds, at.behind_filters(step, measurand))

    return checks


def _in_band(
    at: Bench,
    step: Step,
    measurand: measurands.Measurand,
    low_hz: float,
    high_hz: float,
    seconds: str,
    centre_hz: float | None = None,
) -> Items:
    label = f"{figure(low_hz)} … {figure(high_hz, 'Hz')}, {seconds}"
    read = at.behind_filters(step, measurands.in_band(measurand, low_hz, high_hz))
    if high_hz > (at.eut.sample_rate or math.inf) / 2:
        yield at.too_fast(label)
    else:
        yield at.check(label, read, curve_hz=centre_hz)


def _of_the_shorted_inputs(measurand: measurands.Measurand) -> Callable[[Bench], Items]:
    def checks(at: Bench) -> Items:
        step = _shorted(at)
        yield at.check(figure(step.seconds, "s"), step.read(measurand))

    return checks


# The input stage


def _rejection_db(residual: Number, common: Number, recorded: Number, applied: Number) -> Number:
    """A filter that lowers both signals alike rejects nothing."""
    return decibels(common / residual * recorded / applied)


def cmrr(at: Bench) -> Items:
    """A rack that can unbalance the leads shows by that residual that the signal arrived."""
    unbalanced = (routes.COMMON_MODE, routes.UNBALANCE)
    witnessed = routes.UNBALANCE in at.setup.routes and routes.METER_OUTPUT not in at.setup.routes
    for size_uv, hz in at.points:
        largest_uv = size_uv / 10 ** ((at.limits.lower or 80) / 20)
        route = unbalanced if at.test.unbalanced else (routes.COMMON_MODE,)
        step = at.step(sine(size_uv, hz), *route, size_uv=largest_uv)
        residual, witness, pickup = measurands.residual(hz), None, None
        if witnessed:
            least_uv = size_uv * 2e-5
            witness = Witness(replace(step, route=unbalanced).read(residual), least_uv, False)
        if may_be_hum(hz, at.eut):
            pickup = replace(step, stimulus=None, repeat=1).read(residual)
        inputs = (step.read(residual), AppliedAmplitude(step), *at.size(at.step(sine(200, hz))))
        check = at.check(_point(size_uv, hz), *inputs, curve_hz=hz, witness=witness, pickup=pickup)
        yield replace(check, quantity=_CMRR_UNBALANCED) if at.test.unbalanced else check


def input_impedance(at: Bench) -> Items:
    for size_uv, hz in at.points:
        direct = at.step(sine(size_uv, hz))
        through = replace(direct, route=(routes.DIVIDER, routes.SERIES))
        inputs = (through.read(SINE), direct.read(SINE), Impedance(routes.SERIES, hz))
        yield at.check(_point(size_uv, hz), *inputs)


def _coupling_db(*sizes: Number) -> Number:
    return -_rejection_db(*sizes)


def crosstalk(at: Bench) -> Items:
    channels, each_pair = at.eut.channels, at.test.each_pair
    if len(channels) < 2:
        yield Remark(Text("{clause}: the EUT has only one channel.", clause=at.clause))
        return
    if each_pair and len(channels) > (at.setup.sockets or len(channels)):
        each_pair = False
        text = Text(
            "{clause}: the box has too few sockets to test each pair of channels, so each channel "
            "is tested against all the others together.",
            clause=at.clause,
        )
        yield Remark(text, "deviation")
    for (size_uv, hz), (index, own) in product(at.points, enumerate(channels)):
        others = (*channels[index + 1 :], *channels[:index])
        quiet, driven = (others, (own,)) if each_pair else ((own,), others[:WITNESSES])
        quiet = tuple(name for name in channels if name in quiet)
        grounded = (routes.grounded(channels.index(name) + 1) for name in quiet)
        step = at.step(sine(size_uv, hz), routes.DIVIDER, *grounded)
        direct = replace(step, route=(routes.DIVIDER,))
        yield at.check(
            _point(size_uv, hz) + (f", {own} →" if each_pair else ""),
            step.read(measurands.residual(hz), quiet),
            AppliedAmplitude(step),
            direct.read(SINE, quiet),
            AppliedAmplitude(direct),
            # One dead channel cannot be told from a signal that did not arrive.
            witness=Witness(step.read(SINE, driven), size_uv / 10, conclusive=not each_pair),
            driven=own if each_pair else None,
        )


# Distortion. The generator's own harmonics add to the EUT's in a phase that nobody knows, so a
# reading that is less than twice as large as they may be gives only a bound.


def _thd(percent: Number, generator: Number) -> Number | Bound:
    largest = uncertainty_of(generator) * math.sqrt(3)
    if value_of(percent) < 2 * largest:
        return Bound(percent + largest, "at_most")
    return percent - generator


def _sinad(level_db: Number, generator: Number) -> Number | Bound:
    found = _thd(100 * 10 ** (-level_db / 20), generator)
    if isinstance(found, Bound):
        return Bound(decibels(100 / found.value), "at_least")
    return decibels(100 / found)


def _distortion(measurand: measurands.Measurand, harmonic: int) -> Callable[[Bench], Items]:
    def checks(at: Bench) -> Items:
        for size_uv, hz in at.points:
            read, label = at.step(sine(size_uv, hz)).read(measurand), _point(size_uv, hz)
            if holds(at.eut, harmonic * hz):
                yield at.check(label, read, AppliedDistortion(), curve_hz=hz)
            else:
                yield at.too_fast(label)

    return checks


# Time


def clock(at: Bench) -> Items:
    for size_uv, hz in at.points:
        step = at.step(sine(size_uv, hz))
        count = max(math.floor(step.seconds * hz * 0.9) - 1, 1)
        label = f"{figure(count / hz, 's', 3)}, {_point(size_uv, hz)}"
        cycles = step.read(measurands.cycles(count))
        yield at.check(label, cycles, AppliedFrequency(step), float(count))


def _clock_ppm(recorded_s: Number, applied_hz: Number, cycles: float) -> Number:
    return error_percent(recorded_s, cycles / applied_hz) * 1e4


def delay(at: Bench) -> Items:
    """Only channels that are on the box together can be compared."""
    groups = channel_groups(at.eut.channels, at.setup.sockets)
    if len(at.eut.channels) < 2:
        yield Remark(Text("{clause}: the EUT has only one channel.", clause=at.clause))
    if len(groups) > 1:
        point = ", ".join(group[0] for group in groups)
        yield at.left_out(Text("These channels are never on the box together."), point)
    for (size_uv, hz), (first, *others) in product(at.points, groups):
        if others:
            read = at.step(sine(size_uv, hz)).read(measurands.delay_behind(first), tuple(others))
            yield at.check(f"{_point(size_uv, hz)} / {first}", read)


def lost_samples(at: Bench) -> Items:
    """A sine shows losses that the recording's own timing does not. It needs a rack."""
    if not (at.setup.generator and {routes.DIVIDER, routes.DIVIDER_FINE} & at.setup.routes):
        step = _shorted(at)
        yield at.check(figure(step.seconds, "s"), step.read(measurands.LOST_SAMPLES))
        return
    for size_uv, hz in at.points:
        step = at.step(sine(size_uv, hz))
        label = f"{figure(step.seconds, 's')}, {_point(size_uv, hz)}"
        yield at.check(label, step.read(measurands.LOST_SAMPLES))


@dataclass(frozen=True)
class Kind:
    quantity: Quantity
    scale: Scale
    checks: Callable[[Bench], Items]
    method: Text
    keys: Mapping[str, object]  # its own, with their defaults
    _: KW_ONLY
    needs: tuple[str, ...] = ()  # keys that have no default
    refuses: tuple[str, ...] = ()  # keys that every other test takes
    reference_unit: str = ""


def _sine(size_uv: float, hertz: float = 10, **more: object) -> dict[str, object]:
    return {"amplitudes": (size_uv,), "frequencies": (hertz,), **more}


_ERROR, _SIZE = Scale("%", -100, centre=0), Scale("µV", 0)
_QUIET = {"duration": 10, "skin": False}
_CMRR = Quantity("cmrr", Text("Common-mode rejection"), "dB", _rejection_db, perfect=math.inf)
_CMRR_UNBALANCED = replace(
    _CMRR, key="cmrr_unbalanced", label=Text("Common-mode rejection, unbalanced")
)

KINDS = {
    "gain": Kind(
        Quantity("gain_error", Text("Gain error"), "%", error_percent),
        _ERROR,
        gain,
        Text("The recorded size of the wave is compared with the applied size."),
        _sine(100, square=False),
    ),
    "linearity": Kind(
        Quantity("linearity_error", Text("Linearity error"), "%", gain_change_percent),
        _ERROR,
        linearity,
        Text("The gain at each amplitude is compared with the gain at the reference amplitude."),
        _sine(100, amplitudes=None, reference="100 µV"),
        needs=("amplitudes",),
        reference_unit="µV",
    ),
    "response": Kind(
        Quantity("response", Text("Frequency response"), "%", _share_percent, perfect=100),
        Scale("%", 0, centre=100, ratio=True),
        response,
        Text("The gain at each frequency is given as a share of the gain at the reference."),
        _sine(200, frequencies=None, reference="10 Hz"),
        needs=("frequencies",),
        reference_unit="Hz",
    ),
    "time_constant": Kind(
        TIME_CONSTANT_ERROR,
        _ERROR,
        time_constant,
        Text("The time in which a step decays to 1/e is compared with the EUT's setting."),
        {"amplitudes": (100,), "time_constants": None},
        refuses=("time_constant", "duration"),
    ),
    "noise": Kind(
        NOISE,
        _SIZE,
        _noise(measurands.NOISE_SPAN),
        Text("The inputs are shorted, and the lowest sample is subtracted from the highest."),
        {"band": None, **_QUIET},
    ),
    "noise_rms": Kind(
        Quantity("noise_rms", Text("Noise, rms"), "µV", as_read),
        _SIZE,
        _noise(measurands.NOISE_RMS),
        Text("The inputs are shorted, and the root mean square is taken about the mean."),
        {"band": None, **_QUIET},
    ),
    "noise_density": Kind(
        Quantity("noise_density", Text("Noise density"), "nV/√Hz", as_read),
        Scale("nV/√Hz", 0),
        _noise(measurands.NOISE_DENSITY),
        Text(
            "The inputs are shorted, and the spectrum is averaged over the band, without the "
            "mains lines. A single frequency stands for the octave around it."
        ),
        {"band": None, "frequencies": None, **_QUIET},
    ),
    "mains": Kind(
        Quantity("mains_pickup", Text("Mains pick-up"), "µV", as_read),
        _SIZE,
        _of_the_shorted_inputs(measurands.MAINS_PICKUP),
        Text("The inputs are shorted, and the mains line is measured peak to peak."),
        _QUIET,
    ),
    "cmrr": Kind(
        _CMRR,
        Scale("dB", 0, side="at_least"),
        cmrr,
        Text(
            "The gain for a differential sine is divided by the gain for a sine between earth and "
            "all inputs. Any unbalance of the rack's leads is part of the result."
        ),
        _sine(1e6, unbalanced=False),
    ),
    "offset": Kind(
        replace(POLARIZATION_DEVIATION, label=Text("Gain change under a DC offset")),
        _ERROR,
        offset,
        Text("The recorded size of a sine is compared with and without a DC offset in series."),
        _sine(200, offsets=None),
        needs=("offsets",),
    ),
    "rate_of_change": Kind(
        Quantity("slope_error", Text("Gain change on a steep signal"), "%", gain_change_percent),
        _ERROR,
        rate_of_change,
        Text(
            "The gain for a sine whose steepest slope is the given rate is compared with the gain "
            "for a sine of a fifth of its size."
        ),
        {"amplitudes": (1000,), "rate": None},
        needs=("rate",),
    ),
    "input_impedance": Kind(
        replace(INPUT_IMPEDANCE, perfect=math.inf),
        Scale("MΩ", 0, side="at_least"),
        input_impedance,
        Text("The recorded size of a sine is compared with and without an impedance in the lead."),
        _sine(500),
    ),
    "crosstalk": Kind(
        Quantity("crosstalk", Text("Crosstalk"), "dB", _coupling_db, perfect=-math.inf),
        Scale("dB", most=0, ratio=True),
        crosstalk,
        Text(
            "What a grounded channel records of the others' sine is compared with what it records "
            "when it is driven. Any coupling in the rack's leads is part of the result."
        ),
        _sine(1000, each_pair=False),
    ),
    "thd": Kind(
        Quantity("thd", Text("Total harmonic distortion"), "%", _thd),
        Scale("%", 0, 100, ratio=True),
        _distortion(measurands.THD, 3),
        Text(
            "The harmonics of a sine are compared with its fundamental. A result near the "
            "generator's own distortion is given as a bound."
        ),
        _sine(1000, duration=4),
    ),
    "sinad": Kind(
        Quantity("sinad", Text("Signal to noise and distortion"), "dB", _sinad, perfect=math.inf),
        Scale("dB", 0, side="at_least"),
        _distortion(measurands.SINAD, 1),
        Text(
            "A fitted sine is compared with all that is left. A result near the generator's own "
            "distortion is given as a bound."
        ),
        _sine(1000, duration=4),
    ),
    "clock": Kind(
        Quantity("clock_error", Text("Error of the sample clock"), "ppm", _clock_ppm),
        Scale("ppm", -1e6, centre=0),
        clock,
        Text(
            "The recorded length of many cycles is compared with their true length. A fast clock "
            "gives a positive error."
        ),
        _sine(200, duration=10),
    ),
    "delay": Kind(
        Quantity("delay", Text("Delay between channels"), "ms", as_read),
        Scale("ms", centre=0),
        delay,
        Text("The phase of a sine on each channel is compared with that on the first channel."),
        _sine(1000),
    ),
    "lost_samples": Kind(
        Quantity("lost_samples", Text("Lost samples"), "count", as_read),
        Scale("count", 0),
        lost_samples,
        Text("Gaps are counted from the recording's timing, and from jumps in a sine's phase."),
        _sine(1000, 7, duration=10),
    ),
    "test_signal": Kind(
        Quantity(
            "test_signal_error", Text("Error of the built-in test signal"), "%", error_percent
        ),
        _ERROR,
        built_in_signal,
        Text("The recorded size of the EUT's own test signal is compared with its nominal size."),
        {"amplitudes": None},
    ),
}
