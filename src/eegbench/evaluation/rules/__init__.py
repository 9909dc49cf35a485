"""The evidence rules, in the order in which they are applied.

An earlier rule may explain what a later one sees, so it has the first word. The manual's table of
rules is generated from this list.
"""

from eegbench.evaluation.findings import Rule
from eegbench.evaluation.rules import (
    converter,
    filters,
    mains,
    rack,
    readings,
    reference,
    responding,
    routes,
)

RULES = (
    Rule(readings.missing_reading),
    Rule(readings.summary_outside_limits),
    Rule(readings.flawed_trace),
    Rule(readings.contradictory_readings),
    Rule(responding.dead_channel),
    # An export that is unusable cannot show that a stimulus never arrived.
    Rule(reference.driven_reference, needs_samples=True),
    Rule(converter.coarse_step, needs_samples=True),
    Rule(routes.missed_change_of_cable, waivable=True),
    Rule(routes.dead_route),
    Rule(reference.copied_channel, needs_samples=True),
    Rule(reference.apart_from_the_reference, needs_samples=True),
    Rule(filters.filter_settings),
    Rule(converter.slow_recovery, needs_samples=True),
    Rule(converter.narrow_range, needs_samples=True, waivable=True),
    Rule(rack.common_flaw, waivable=True),
    Rule(rack.common_gain, waivable=True),
    Rule(mains.mains_pickup, needs_samples=True, waivable=True),
    Rule(mains.notch_left_on, waivable=True),
    Rule(rack.unswitched, waivable=True),
    Rule(rack.unplugged, waivable=True),
    Rule(rack.open_short, waivable=True),
    Rule(rack.shared_failure),
    Rule(responding.never_seen_to_record),
    Rule(responding.dropped_out),
    Rule(responding.pen_at_its_stop),
    Rule(routes.unproven_route),
)
