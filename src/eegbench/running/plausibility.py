"""The range outside which a typed value is more likely a slip than a fault of the EUT.

It is far wider than any limit, so a query never hints at what would pass.
"""

import math
from collections.abc import Mapping
from statistics import median

from eegbench.inputs import routes
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import Step

FACTOR = 1.8  # just short of the commonest slip: peak for peak to peak, or half a cycle
TABLE_FACTOR = 3.0  # about a value from a standard's table, whose limits may be wide
CHART_MM = 60.0  # more than a pen can travel
DRIFT_MM = 10.0
NOISE_UV = 100.0
_ANY = (0.0, math.inf)
_LARGEST_MM = {"line_width": 2.0, "hysteresis": 4.0}
_NOISE = ("noise_span", "noise_section", "other_deflection", "wander")
_RESISTOR_KOHM = {name: kohm for kohm, name in routes.RESISTORS.items()}


def plausible_range(
    measurand: Measurand, step: Step, channel: str, tabled: float | None = None
) -> tuple[float, float]:
    """In the measurand's unit. `tabled` is the nominal value that a check states for it."""
    if nominal := _nominal(measurand, step):
        return nominal / FACTOR, nominal * FACTOR
    if measurand.key in ("sine_amplitude", "step_height", "overshoot_span"):
        return _sizes(step)
    if tabled:
        return tabled / TABLE_FACTOR, tabled * TABLE_FACTOR
    if measurand.key.endswith("_amplitude") and step.stimulus:
        return step.stimulus.amplitude_uv / 100, step.stimulus.amplitude_uv * 2 * FACTOR
    if measurand.key in _LARGEST_MM:
        return 0.0, _LARGEST_MM[measurand.key]
    if measurand.key in _NOISE:
        return 0.0, NOISE_UV
    sensitivity = step.settings.sensitivity_of(channel)
    if measurand.unit != "µV" or not sensitivity:
        return _ANY
    return 0.0, (DRIFT_MM if measurand.key == "drift" else CHART_MM) * sensitivity


def outliers(row: Mapping[str, float], least: float, factor: float) -> list[str]:
    """The channels that are `factor` times off the rest. Sizes under `least` count as that."""
    if len(row) < 3:
        return []
    sizes = {channel: max(value, least) for channel, value in row.items()}
    usual = median(sizes.values())
    return [
        channel
        for channel, size in sizes.items()
        if size >= factor * usual or (row[channel] > 0 and usual >= factor * size)
    ]


def _nominal(measurand: Measurand, step: Step) -> float | None:
    hertz = step.stimulus.frequency_hz if step.stimulus else None
    match measurand.key:
        case "time_constant":
            return step.settings.time_constant_s
        case "marker_interval":
            return float(measurand.part or 1)
        case "resistance":
            return _RESISTOR_KOHM.get(step.route[0])
        case "spectrum_frequency":
            return hertz
        case "cycles" if hertz:
            return int(measurand.part) / hertz
    return None


def _sizes(step: Step) -> tuple[float, float]:
    settings, stimulus = step.settings, step.stimulus
    if settings.mode == "calibrator" and settings.calibrator_uv:
        return settings.calibrator_uv / FACTOR, settings.calibrator_uv * FACTOR
    if stimulus is None or routes.COMMON_MODE in step.route:
        return _ANY
    size = stimulus.amplitude_uv * (2 if settings.montage == "bipolar" else 1)
    if routes.SERIES in step.route or routes.DIFFERENTIATOR in step.route:
        return size / 10, size * FACTOR
    passed = 1.0
    if stimulus.shape == "sine":  # through the filters as set, the low-pass being steep
        cycles = 2 * math.pi * stimulus.frequency_hz * (settings.time_constant_s or math.inf)
        above = stimulus.frequency_hz / min(settings.low_pass_hz or math.inf, 70.0)
        passed = 1 / math.hypot(1, 1 / cycles) / (1 + above**4)
    return size * passed / FACTOR, size * FACTOR
