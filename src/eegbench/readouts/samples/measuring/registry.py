"""From measurands and a step's traces to readings."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.procedure.measurands import STEP_HEIGHT, Measurand
from eegbench.procedure.settings import Averaging, Settings
from eegbench.procedure.step import Step
from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.measuring import baseline, evoked, noise
from eegbench.readouts.samples.measuring.bands import Noise, band_of
from eegbench.readouts.samples.measuring.decay import measure_time_constants
from eegbench.readouts.samples.measuring.distortion import Lines, lines_of
from eegbench.readouts.samples.measuring.estimator import (
    Estimator,
    Fitter,
    Played,
    attempt,
    installed_standards,
    one_by_one,
)
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, flaws_of
from eegbench.readouts.samples.measuring.losses import count_lost, find_whole_parts, part_of
from eegbench.readouts.samples.measuring.period import measure_periods
from eegbench.readouts.samples.measuring.residual import measure_residuals
from eegbench.readouts.samples.measuring.sine import measure_sines
from eegbench.readouts.samples.measuring.square import Square, measure_squares

MOST_SAMPLES = 500_000  # that are fitted together
LEAST_WHOLE = 0.4  # of a step that has lost samples: one loss at any place leaves so much
COARSEST = 0.06  # of a signal, by which rounding may move a reading


def estimate(
    measurand: Measurand, trace: Trace, step: Step | tuple[str, ...] | None = None
) -> Reading:
    """Measure one trace, or name its flaw.

    An evoked potential needs its step, or in its place the names of its components in order.
    """
    if isinstance(step, tuple):
        step = Step(None, Settings(averaging=Averaging("", 0, 0, 0, step)), 0)
    return estimate_step(step, {"": [measurand]}, lambda _: trace)[measurand.name, ""]


def estimate_step(
    step: Step | None,
    wanted: Mapping[str, Sequence[Measurand]],
    trace_of: Callable[[str], Trace | None],
    own: Mapping[str, Estimator] | None = None,
    slower: Callable[[str], Any] = lambda channel: None,
) -> dict[tuple[str, str], Reading]:
    """The readings by measurand's name and channel, of the channels that have a trace.

    `own` are the standard's estimators. `slower` gives a channel's fit of a slow square wave
    through the same filters, and is asked only where those are in doubt.
    """
    readings = {}
    for batch in _batches(wanted, trace_of):
        played = Played(step, _by_trace(slower, batch), trace_of)
        fits: dict[tuple[Fitter, bool], dict[Trace, Any]] = {}
        for measurand in wanted[next(iter(batch.values()))]:
            estimator = (own or {}).get(measurand.key) or find_estimator(measurand.key)
            shared = estimator.fit, estimator.may_rest
            if shared not in fits:
                fits[shared] = _fits(estimator, list(batch), played)
            for trace, found in fits[shared].items():
                found = _read(estimator, found, measurand)
                if found.flaw in ("padded", "unsteady") and not estimator.may_rest:
                    alone = replace(played, slower=partial(lambda n, _: slower(n), batch[trace]))
                    found = _on_what_is_whole(estimator, measurand, trace, alone) or found
                if not estimator.quiet and _too_coarse(found, measurand, trace, step):
                    found = Reading(None, flaw="too_coarse")
                readings[measurand.name, batch[trace]] = found
    return readings


@cache
def find_estimator(key: str) -> Estimator:
    """One of the core's, or of an installed standard."""
    if key in _ESTIMATORS:
        return _ESTIMATORS[key]
    for standard in installed_standards():
        if isinstance(found := standard.estimators.get(key), Estimator):
            return found
    raise InputError(
        Text(
            "No installed standard can measure {name} from samples. Install the plug-in that this "
            "run was made with.",
            name=repr(key),
        )
    )


def fit_squares(traces: Mapping[str, Trace | None]) -> dict[str, Square]:
    """By channel, the square waves that are sound."""
    squares = {}
    for batch in _batches(dict.fromkeys(traces, (STEP_HEIGHT,)), traces.get):
        for trace, fit in _fits(_ESTIMATORS[STEP_HEIGHT.key], list(batch), Played()).items():
            if isinstance(fit, Square) and not fit.unsteadiness:
                squares[batch[trace]] = fit
    return squares


def _read(estimator: Estimator, fit: Any, measurand: Measurand) -> Reading:
    found = fit if isinstance(fit, Unmeasurable) else attempt(estimator.read, fit, measurand.part)
    return Reading(None, flaw=found.flaw) if isinstance(found, Unmeasurable) else found


def _on_what_is_whole(
    estimator: Estimator, measurand: Measurand, trace: Trace, played: Played
) -> Reading | None:
    """None unless samples were lost. Part of a steady signal will do, but noise needs all its time.

    A loss must not hide a change of the signal, so the next longest part has to agree.
    """
    whole = find_whole_parts(trace, periodic=not estimator.quiet)
    if not whole.losses:
        return None
    lost = sum(each.missing for each in whole.losses)
    lengths = [each.stop - each.start for each in whole.parts]
    if estimator.quiet or max(lengths, default=0) < LEAST_WHOLE * trace.samples_uv.size:
        return Reading(None, flaw="padded", lost_samples=lost)
    parts = [part_of(trace, each) for each in whole.parts[:2]]
    first, *others = (_read(estimator, _fits(estimator, [p], played)[p], measurand) for p in parts)
    if first.value is None:
        return Reading(None, flaw="padded", lost_samples=lost)
    for each in others:
        spread = math.hypot(first.noise, first.resolution, each.noise, each.resolution)
        if each.value is not None and abs(each.value - first.value) > 5 * spread + 0.01 * abs(
            first.value
        ):
            return Reading(None, flaw="unsteady", lost_samples=lost)
    start_s = whole.parts[0].start / trace.rate_hz
    points = tuple((start_s + time_s, level_uv) for time_s, level_uv in first.points)
    return replace(first, points=points, lost_samples=lost)


def _too_coarse(reading: Reading, measurand: Measurand, trace: Trace, step: Step | None) -> bool:
    """Whether the converter's steps spoil a size, or would explain a flaw."""
    if step is None or step.settings.averaging:
        return False
    size_uv = step.stimulus.amplitude_uv if step.stimulus else step.settings.calibrator_uv
    if not size_uv or trace.step_uv < COARSEST * size_uv:
        return False
    if reading.value is None:
        return not (reading.flaw == "flat" and trace.step_uv < size_uv / 4)
    nominal = size_uv if measurand.unit == "µV" else reading.value
    return 6**0.5 * reading.resolution > COARSEST * nominal


def _batches(
    wanted: Mapping[str, Sequence[Measurand]], trace_of: Callable[[str], Trace | None]
) -> Iterator[dict[Trace, str]]:
    """Traces with their channels, alike in length, rate and what is wanted of them."""
    batches: dict[object, dict[Trace, str]] = {}
    for channel, measurands in wanted.items():
        if measurands and (trace := trace_of(channel)):
            alike = (
                trace.samples_uv.size,
                trace.rate_hz,
                trace.time_scale,
                *(each.name for each in measurands),
            )
            batch = batches.setdefault(alike, {})
            if trace in batch:
                yield batches.pop(alike)
                batch = batches[alike] = {}
            batch[trace] = channel
            if len(batch) * trace.samples_uv.size >= MOST_SAMPLES:
                yield batches.pop(alike)
    yield from batches.values()


def _by_trace(
    by_channel: Callable[[str], Any], channels: Mapping[Trace, str]
) -> Callable[[Trace], Any]:
    return lambda trace: by_channel(channels[trace])


def _fits(estimator: Estimator, traces: Sequence[Trace], played: Played) -> dict[Trace, Any]:
    if not estimator.screened:
        return dict(zip(traces, estimator.fit(traces, played), strict=True))
    fits: dict[Trace, Any] = dict(
        zip(traces, flaws_of(traces, may_rest=estimator.may_rest), strict=True)
    )
    if sound := [trace for trace, flaw in fits.items() if flaw is None]:
        fits.update(zip(sound, estimator.fit(sound, played), strict=True))
    return fits


def _steady(fit: Any) -> Any:
    if fit.unsteadiness:
        raise Unmeasurable("unsteady")
    return fit


def _average(trace: Trace, played: Played) -> evoked.Average:
    averaging = played.step.settings.averaging if played.step else None
    return evoked.Average(trace, averaging.components if averaging else ())


def _quiet(read: Callable[[Trace, str], Reading]) -> Estimator:
    return Estimator(read, quiet=True)


def _residuals(traces: Sequence[Trace], _: Played) -> list[Callable[[float], Reading]]:
    """The frequency comes with the measurand, so all are fitted when the first is read."""
    fitted = cache(partial(measure_residuals, traces))
    return [partial(lambda row, hertz: fitted(hertz)[row], row) for row in range(len(traces))]


def _lines(traces: Sequence[Trace], played: Played) -> list[Any]:
    fits: list[Any] = [
        fit if isinstance(fit, Unmeasurable) else attempt(_steady, fit)
        for fit in measure_sines(traces)
    ]
    if sound := [at for at, fit in enumerate(fits) if not isinstance(fit, Unmeasurable)]:
        found = lines_of([traces[at] for at in sound], [fits[at] for at in sound])
        for at, lines in zip(sound, found, strict=True):
            fits[at] = lines
    return fits


def _delays(traces: Sequence[Trace], played: Played) -> list[Any]:
    """The reference comes with the measurand, and is cut to the same part of the step."""
    plugged = played.step.settings.plugged if played.step else None
    first, count = traces[0].first, traces[0].samples_uv.size

    @cache
    def reference(name: str) -> Any:
        trace = played.beside(plugged[0] if plugged and name not in plugged else name)
        if trace is None:
            return None
        share = trace.rate_hz / traces[0].rate_hz
        part = part_of(trace, slice(round(first * share), round((first + count) * share)))
        return _fits(_ESTIMATORS["thd"], [part], played)[part]

    def delay(lines: Lines, name: str) -> Reading:
        if not isinstance(other := reference(name), Lines):
            raise Unmeasurable("no_reference")
        return lines.delay_behind(other)

    return [partial(delay, e) if isinstance(e, Lines) else e for e in _lines(traces, played)]


def _lost(trace: Trace, played: Played) -> Reading:
    step = played.step
    periodic = step is None or step.stimulus is not None or step.settings.mode == "calibrator"
    return count_lost(trace, periodic=periodic)


_averages = one_by_one(_average)

_ESTIMATORS = {
    "sine_amplitude": Estimator(
        lambda sine, _: _steady(sine).amplitude, lambda traces, _: measure_sines(traces)
    ),
    "step_height": Estimator(lambda square, _: _steady(square).height(), measure_squares),
    "overshoot_span": Estimator(
        lambda square, _: _steady(square).overshoot_span(), measure_squares
    ),
    "cycles": Estimator(
        lambda period, part: period.cycles(int(part)), lambda traces, _: measure_periods(traces)
    ),
    "time_constant": Estimator(lambda reading, _: reading, measure_time_constants),
    "polarity": Estimator(lambda trace, _: baseline.polarity(trace), may_rest=True),
    "residual": Estimator(lambda at, part: at(float(part)), _residuals, quiet=True),
    "noise_span": _quiet(lambda trace, _: noise.noise_span(trace)),
    "noise_section": _quiet(lambda trace, part: noise.noise_section(trace, int(part))),
    "other_deflection": _quiet(lambda trace, _: noise.other_deflection(trace)),
    "deflections_over": _quiet(lambda trace, part: noise.deflections_over(trace, float(part))),
    "deflections_per_second_over": _quiet(
        lambda trace, part: noise.deflections_per_second_over(trace, float(part))
    ),
    "band_span": _quiet(lambda trace, part: Noise(trace, band_of(part)).span()),
    "noise_rms": _quiet(lambda trace, part: Noise(trace, band_of(part)).rms()),
    "noise_density": _quiet(lambda trace, part: Noise(trace, band_of(part)).density()),
    "mains_pickup": _quiet(lambda trace, _: Noise(trace).pickup()),
    "thd": Estimator(lambda lines, _: lines.thd(), _lines),
    "sinad": Estimator(lambda lines, _: lines.sinad(), _lines),
    "delay": Estimator(lambda behind, part: behind(part), _delays),
    "lost_samples": Estimator(
        lambda reading, _: reading, one_by_one(_lost), quiet=True, screened=False
    ),
    "wander": _quiet(lambda trace, _: baseline.wander(trace)),
    "drift": _quiet(lambda trace, _: baseline.drift(trace)),
    "baseline_step": _quiet(lambda trace, _: baseline.baseline_step(trace)),
    "evoked_latency": Estimator(evoked.latency, _averages, may_rest=True),
    "evoked_amplitude": Estimator(evoked.amplitude, _averages, may_rest=True),
    "evoked_shape": Estimator(lambda average, _: evoked.shape(average), _averages, may_rest=True),
}
