"""8.4.1.2 and 8.4.1.4: the shape, sizes and spectrum of EEG-7."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from eegbench_sequences import (
    INFO,
    AppliedAmplitude,
    AppliedFrequency,
    Check,
    Eut,
    FilterDesign,
    Limits,
    Number,
    Quantity,
    Remark,
    Setup,
    Step,
    Text,
    Way,
    as_read,
    at_least,
    error_percent,
    figure,
    ideal,
    measurands,
    within,
)
from eegbench_sequences.r50_2_087 import pku
from eegbench_sequences.r50_2_087.eeg7_filters import Feature, Recognition
from eegbench_sequences.r50_2_087.eeg7_modes import (
    HARMONICS,
    MODES,
    Mode,
    Printed,
    deviations,
    modes_of,
    obstacle,
    step_of,
)
from eegbench_sequences.r50_2_087.makers_limits import maker_or

MAKERS_LIMITS = Text(
    "If the EUT's documents state limits of their own, give those limits in the EUT file "
    "(`[limits]`)."
)
WIDER_FILTERS = Text("Wider filters would keep every point of EEG-7.")
CORRECTED = Text(
    "By the laboratory's approved deviation, the ideal effect of the EUT's filters is divided out "
    "of EEG-7. The printed limits then apply without the allowances of note 2."
)
CORRECTING = Text(
    "If your laboratory has approved this deviation, correct the results for the "
    "ideal effect of the filters. Turn the filter correction on in the rack file "
    "(`filter_correction = true under [lab]`)."
)
DESIGN_KEYS = ("high_pass_order", "low_pass_order", "filter_phase")
# A length is rounded to the magnifier's division, and the eye may err a little before that.
REACH_MM = 0.7 * pku.MAGNIFIER_MM
CURSORS = {"µV": 0.1, "s": 0.2e-3}  # how closely a person places them on a screen


def ways(setup: Setup) -> Iterator[Way]:
    """Note 2 of 8.4.1.2 (not for the spectrum), note 2 of Table 2, and the lab's own deviation."""
    eut = setup.eut
    seconds, hertz = max(eut.time_constants), max(eut.low_pass)
    text = Text(
        "If the clinic records with these filters, verify EEG-7 with them: {filters}. "
        "State them as the clinic's settings in the EUT file (`[clinic]`).",
        filters=ideal.band(seconds, hertz),
    )
    settings = (
        f'clinic.time_constant = "{_setting(seconds, "s")}"\n'
        f'clinic.low_pass = "{_setting(hertz, "Hz")}"\n'
    )
    yield Way(text, settings, not_for=("8.4.1.4",) if eut.spectrum else ())
    if setup.kind != "initial" and eut.clinic.modes is None:
        # Table 5 holds the narrowest limits, so it stays wherever the paper can show them.
        five = (check for check, _ in _sizes(setup, MODES[1], step_of(eut, MODES[1])))
        readable = all(each.reach <= 0.9 * (each.limits.half_width or 0) for each in five)
        tables = ["4", "5"] if readable else ["4"]
        modes = json.dumps([*(f"table_{each}" for each in tables), *eut.evoked])
        text = Text(
            "If the clinic needs no other mode of EEG, verify EEG-7 only by these tables: "
            "{tables}. State them as the clinic's modes in the EUT file (`[clinic] with modes = "
            "{modes}`).",
            tables=", ".join(tables),
            modes=modes,
        )
        yield Way(text, f"clinic.modes = {modes}\n")
    yield Way(CORRECTING, "lab.filter_correction = true\n")


def _setting(value: float, unit: str) -> str:
    return f"{value!r} {unit}" if math.isfinite(value) else "off"


def scope(setup: Setup) -> Iterator[Text]:
    if setup.filter_correction and any(modes_of(setup)):
        yield CORRECTED


def _steps(setup: Setup) -> Iterator[tuple[Mode, Step]]:
    eut = setup.eut
    return ((mode, step_of(eut, mode)) for mode in modes_of(setup) if not obstacle(eut, mode))


def _remarks(setup: Setup) -> Iterator[Remark]:
    for mode in modes_of(setup):
        yield from deviations(setup.eut, mode)
    yield from (Remark(text, "deviation") for text in scope(setup))


def _beside_the_ideal(
    clause: str, check: Check, filters: Recognition, perfect: Callable[[FilterDesign], float]
) -> Iterator[Check | Remark]:
    known = replace(check, ideal=perfect(filters.declared), ideal_by=filters.of(perfect))
    return ideal.warned(clause, known)


def _corrected(check: Check, filters: Recognition, feature: Feature) -> Iterator[Check]:
    """The check on a corrected reading, and for the protocol its value as it was read."""
    plain = check.quantity

    def formula(reading: Number, *others: Number) -> Number:
        return plain.formula(reading * others[-1], *others[:-1])

    inputs = (*check.inputs, filters.of(feature.correction))
    yield replace(check, quantity=replace(plain, formula=formula), inputs=inputs)
    label = Text("{quantity}, not corrected", quantity=plain.label)
    yield replace(
        check, quantity=replace(plain, key=f"{plain.key}_uncorrected", label=label), limits=INFO
    )


# 8.4.1.2


def at_nominal_level(size: Number, applied_uv: Number, nominal_uv: float) -> Number:
    """The tables hold for the nominal stimulus, so a reading is referred to that."""
    return size * nominal_uv / applied_uv


def at_nominal_frequency(time: Number, applied_hz: Number, nominal_hz: float) -> Number:
    return time * applied_hz / nominal_hz


def _interval_ms(seconds: Number, applied_hz: Number, nominal_hz: float) -> Number:
    return 1e3 * at_nominal_frequency(seconds, applied_hz, nominal_hz)


SHAPE = Quantity(
    "eeg7_shape", Text("Shape of EEG-7"), "yes/no", as_read, "1 if points 0 to 40 all show"
)
INVERTED = Quantity(
    "eeg7_inverted", Text("EEG-7 is mirrored"), "yes/no", as_read, "1 if point 1 is the minimum"
)
AMPLITUDE = Quantity("eeg7_amplitude", Text("EEG-7 amplitude"), "µV", at_nominal_level, "h / S")
INTERVAL = Quantity("eeg7_interval", Text("EEG-7 interval"), "ms", _interval_ms, "1000 L / V")


def _amplitude_limits(points: str, printed: Printed) -> Limits:
    """With note 2 of each table."""
    nominal, least, greatest = printed
    return Limits(
        0.707 * nominal if points == "1-20" else least,
        1.25 * nominal if points == "4-7" else greatest,
    )


def _like_the_ideal(
    shape: Number, undistorted: Number, pure: Number, ideal_shape: float, ideal_undistorted: float
) -> Number:
    return shape if ideal_shape else undistorted if ideal_undistorted else pure


def _shape_checks(
    setup: Setup, mode: Mode, step: Step, filters: Recognition
) -> Iterator[Check | Remark]:
    eut = setup.eut
    seen = Feature(step.read(measurands.EEG7_SHAPE, tests_filters=True), "shape", 1.0)
    clear = replace(seen, name="clear")
    check = Check(SHAPE, mode.label(), at_least(1), (seen.read,), way_out=WIDER_FILTERS)
    # A screen does not show the harmonics, but the raw export behind it does.
    harmonics, pure = (
        step.read(each, tests_filters=eut.source.filtered)
        for each in (measurands.EEG7_UNDISTORTED, measurands.EEG7_PURE)
    )
    if setup.filter_correction and harmonics.can_be_shown(eut):
        # Where perfect filters flatten a point too, the wave need only be as undistorted as theirs.
        undistorted = partial(filters.shows, replace(seen, name="undistorted"))
        kept = partial(filters.shows, clear)
        inputs = (seen.read, harmonics, pure, filters.of(kept), filters.of(undistorted))
        quantity, perfect = replace(SHAPE, formula=_like_the_ideal), filters.of(lambda _: 1.0)
        yield replace(check, quantity=quantity, inputs=inputs, ideal=1.0, ideal_by=perfect)
    else:
        # A person looks for the slightest points too.
        kept = partial(filters.shows, clear if seen.by_eye(eut) else seen)
        check = replace(check, ideal=seen.behind(filters.declared), ideal_by=filters.of(kept))
        yield from ideal.warned("8.4.1.2", replace(check, reach=1 - kept(filters.declared)))
        if unstated := [key for key in DESIGN_KEYS if not eut.states(key)]:
            text = Text(
                "The design of the EUT's filters is assumed. With another design, a fault-free EEG "
                "may get no verdict on EEG-7. To learn that before the run, state the design in "
                "the EUT file (`{keys}`).",
                keys=", ".join(unstated),
            )
            yield Remark(text)
    # Figure 3: record "d" on odd sockets and on bipolar leads, its mirror image "s" on even ones.
    mirrored = eut.channels[1::2] if step.settings.montage == "monopolar" else ()
    upright = tuple(name for name in eut.channels if name not in mirrored)
    for record, channels, expected in (("d", upright, 0), ("s", mirrored, 1)):
        if channels:
            inverted = step.read(measurands.EEG7_INVERTED, channels, tests_filters=True)
            yield Check(INVERTED, mode.label(record), within(0, of=expected), (inverted,))


def _sizes(setup: Setup, mode: Mode, step: Step) -> Iterator[tuple[Check, Feature]]:
    eut, wave = setup.eut, step.stimulus
    assert wave
    level = (AppliedAmplitude(step), wave.amplitude_uv)
    frequency = (AppliedFrequency(step), wave.frequency_hz)
    for points, printed in mode.amplitudes_uv.items():
        size = step.read(measurands.eeg7_amplitude(points), tests_filters=True)
        limits = (
            Limits(*printed[1:]) if setup.filter_correction else _amplitude_limits(points, printed)
        )
        limits = maker_or(limits, eut, AMPLITUDE.key, printed[0])
        check = Check(AMPLITUDE, mode.label(points), limits, (size, *level), nominal=printed[0])
        yield _as_it_is_read(eut, check, 1), Feature(size, points, mode.signal.amplitude_uv)
    for points, (nominal, least, greatest) in mode.intervals_ms.items():
        time = step.read(measurands.eeg7_interval(points), tests_filters=True)
        limits = maker_or(Limits(least, greatest), eut, INTERVAL.key, nominal)
        check = Check(
            INTERVAL, mode.label(points), limits, (time, *frequency), nominal=nominal / 1e3
        )
        yield _as_it_is_read(eut, check, 1e3), Feature(time, points, 1e3 / wave.frequency_hz)


def _as_it_is_read(eut: Eut, check: Check, factor: float) -> Check:
    """With the reach of a magnifier or of cursors. `factor` gives the check's unit."""
    read, reach = check.reads[0], 0.0
    source = read.source(eut)
    if source.lengths:
        reach = REACH_MM * (read.measurand.per_mm(read.step.settings, eut.channels[0]) or 0.0)
    elif source.by_eye or source.typed_channels:
        reach = CURSORS[read.measurand.unit]
    return replace(check, way_out=MAKERS_LIMITS, reach=factor * reach)


def shape_and_sizes(setup: Setup) -> Iterator[Check | Remark]:
    yield from _remarks(setup)
    sizes = {(mode.table, step): list(_sizes(setup, mode, step)) for mode, step in _steps(setup)}
    filters = Recognition(setup.eut, [feature for each in sizes.values() for _, feature in each])
    for mode, step in _steps(setup):
        yield from _shape_checks(setup, mode, step, filters)
        for plain, feature in sizes[mode.table, step]:
            check = replace(plain, unreadable=filters.of(partial(filters.loses, feature)))
            if setup.filter_correction:
                yield from _corrected(check, filters, feature)
            else:
                yield from _beside_the_ideal("8.4.1.2", check, filters, feature.behind)
        if setup.eut.calibrator:
            text = Text("8.4.1.2: the calibration signal is recorded under 8.4.1.1 only.")
            yield Remark(text, "deviation")


# 8.4.1.4


def _harmonic_error(measured: Number, applied: Number, factor: float) -> Number:
    return error_percent(measured, applied * factor)


HARMONIC_FREQUENCY = Quantity(
    "harmonic_frequency_error",
    Text("Harmonic frequency error"),
    "%",
    _harmonic_error,
    "(F − Fnom) / Fnom × 100",
)
HARMONIC_AMPLITUDE = Quantity(
    "harmonic_amplitude_error",
    Text("Harmonic amplitude error"),
    "%",
    _harmonic_error,
    "(A − Anom) / Anom × 100",
)


def _filters_error(harmonic: Feature, design: FilterDesign) -> float:
    return 100 * (harmonic.behind(design) / harmonic.nominal - 1)


def spectrum(setup: Setup) -> Iterator[Check | Remark]:
    if setup.eut.on_paper or not setup.eut.spectrum:
        return
    yield from _remarks(setup)
    if setup.eut.clinic.time_constant or setup.eut.clinic.low_pass:
        text = Text(
            "8.4.1.4 is performed with the clinic's filters too, although note 2 of 8.4.1.2 does "
            "not cover the spectrum."
        )
        yield Remark(text, "deviation")
    harmonics = {
        (mode.table, number): Feature(
            step.read(measurands.harmonic_amplitude(number)),
            number,
            share * mode.signal.amplitude_uv,
        )
        for mode, step in _steps(setup)
        for number, share in HARMONICS.items()
    }
    filters = Recognition(setup.eut, list(harmonics.values()))
    for mode, step in _steps(setup):
        for number, share in HARMONICS.items():
            hertz, size = number * mode.signal.frequency_hz, harmonics[mode.table, number]
            label = mode.label(f"{number} × {figure(mode.signal.frequency_hz, 'Hz')}")
            peak = step.read(measurands.harmonic_frequency(number))
            tuned = (peak, AppliedFrequency(step), number)
            yield Check(HARMONIC_FREQUENCY, label, within(10), tuned, nominal=hertz, by_worst=True)
            inputs = (size.read, AppliedAmplitude(step), share * pku.lead_gain(step.settings))
            check = Check(HARMONIC_AMPLITUDE, label, within(15), inputs, nominal=size.nominal)
            if setup.filter_correction:
                yield from _corrected(check, filters, size)
            else:
                check = replace(check, way_out=CORRECTING, by_worst=True)
                perfect = partial(_filters_error, size)
                yield from _beside_the_ideal("8.4.1.4", check, filters, perfect)
