"""The range outside which a typed value is more likely a typing error than a fault of the EUT.

It is far wider than any limit, so a query never hints at what would pass.
"""

import math
from collections.abc import Mapping
from statistics import median

from eegbench.inputs import routes
from eegbench.procedure.step import Read, Step

FACTOR = 1.8  # just short of the commonest error: peak for peak to peak, or half a cycle
TABLE_FACTOR = 3.0  # about a value from a standard's table, whose limits may be wide
_ANY = (-math.inf, math.inf)


def plausible_range(read: Read, channel: str, tabled: float | None = None) -> tuple[float, float]:
    """In the measurand's unit. `tabled` is the nominal value that a check states for it."""
    measurand, step = read.measurand, read.step
    if nominal := read.expected:
        return nominal / FACTOR, nominal * FACTOR
    if measurand.size_of == "stimulus":
        return _sizes(step)
    if tabled:
        least, most = sorted((tabled / TABLE_FACTOR, tabled * TABLE_FACTOR))
        return least, most
    if measurand.size_of == "part" and step.stimulus:
        return step.stimulus.amplitude_uv / 100, step.stimulus.amplitude_uv * 2 * FACTOR
    per_mm = measurand.axis == "height" and measurand.per_mm(step.settings, channel)
    if per_mm and math.isinf(measurand.largest):
        return 0.0, measurand.largest_mm * per_mm
    return -measurand.largest, measurand.largest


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
