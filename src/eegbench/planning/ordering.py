"""The order of steps: each EUT setting once, then the fewest changes of wiring and polarization."""

from collections.abc import Container, Sequence
from dataclasses import fields

from eegbench.inputs.rack import Rack
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step
from eegbench.rack.drive import hand_wired

Groups = dict[Settings, list[Step]]


def in_order(
    steps: Sequence[Step], rack: Rack, unset: Container[Step] = (), *, on_pages: bool = False
) -> list[Step]:
    """Each group of channels is plugged in once. Nobody sets the filters of the `unset` steps."""
    plugged: dict[object, list[Step]] = {}
    for step in steps:
        plugged.setdefault(step.settings.plugged, []).append(step)
    return [
        step
        for each in plugged.values()
        for step in _by_cost(_by_settings(each, unset), rack, on_pages)
    ]


def _by_cost(groups: Groups, rack: Rack, on_pages: bool) -> list[Step]:
    ordered: list[Step] = []
    state = Settings()
    while groups:
        last = ordered[-1] if ordered else None
        chosen = min(
            groups, key=lambda each: _cost(each, groups[each], state, last, rack, on_pages)
        )
        ordered += _within_group(groups.pop(chosen), last, rack)
        state = state.then(chosen)
    return ordered


def _by_settings(steps: Sequence[Step], unset: Container[Step]) -> Groups:
    """A step that leaves some settings open joins a group whose settings satisfy it."""
    made = {s: s.settings.without_filters() if s in unset else s.settings for s in steps}
    distinct = dict.fromkeys(made.values())
    fullest_first = sorted(
        distinct, key=lambda each: sum(getattr(each, f.name) is None for f in fields(each))
    )
    home = {each: next(s for s in fullest_first if not s.changes(each)) for each in distinct}
    groups: Groups = {}
    for step in sorted(steps, key=lambda step: made[step] != home[made[step]]):
        groups.setdefault(home[made[step]], []).append(step)
    return groups


def _cost(
    settings: Settings,
    group: list[Step],
    state: Settings,
    last: Step | None,
    rack: Rack,
    on_pages: bool,
) -> tuple[object, ...]:
    """Polarized groups go last and together, so that nothing else waits for their transient."""
    polarized = any(step.polarization_mv for step in group)
    rewired = last is not None and all(
        hand_wired(step.route, rack) != hand_wired(last.route, rack) for step in group
    )
    other_mode = settings.mode != state.mode
    if on_pages and settings.mode != "impedance":
        # Each level of the calibrator needs sync markers on both sides, so it goes between two
        # groups that have them anyway.
        between = state.mode == "electrodes" and state.speed_mm_s == settings.speed_mm_s
        other_mode = not between if settings.mode == "calibrator" else state.mode != "calibrator"
        # A marker serves both only at one speed of the paper.
        other_mode |= state.mode == "calibrator" and state.speed_mm_s != settings.speed_mm_s
    # No sync marker follows the electrode check, so coming last it needs no way back.
    return (
        polarized,
        rewired,
        other_mode,
        settings.mode != "electrodes",
        settings.mode == "impedance",
        len(state.changes(settings)),
    )


def _within_group(group: list[Step], last: Step | None, rack: Rack) -> list[Step]:
    """Begin with the wiring and polarization in place, and change each as seldom as possible."""
    alike: dict[object, list[Step]] = {}
    by_hand = rack.generator is None or not rack.generator.address
    for step in sorted(group, key=_fewest_knobs if by_hand else _quickest_to_settle):
        alike.setdefault((step.route, step.polarization_mv), []).append(step)
    left = list(alike.values())
    ordered: list[Step] = []
    while left:
        steps = min(left, key=lambda each: _upheaval(each[0], last, rack))
        left.remove(steps)
        ordered += steps
        last = steps[-1]
    return ordered


def _upheaval(step: Step, last: Step | None, rack: Rack) -> tuple[bool, ...]:
    if last is None:
        return (step.polarization_mv != 0,)
    return (
        hand_wired(step.route, rack) != hand_wired(last.route, rack),
        step.polarization_mv != last.polarization_mv,
        step.route != last.route,
    )


def _fewest_knobs(step: Step) -> tuple[object, ...]:
    """On a generator that is set by hand: each shape once, and within it each frequency once."""
    wave = step.stimulus
    knobs = (wave.shape, -wave.frequency_hz, wave.amplitude_uv) if wave else ()
    return (step.switch is not None, knobs, step.repeat)


def _quickest_to_settle(step: Step) -> tuple[object, ...]:
    """Small, fast signals first: they leave the least charge in the EUT's high-pass."""
    stimulus = step.stimulus
    charge = stimulus.amplitude_uv / stimulus.frequency_hz if stimulus else 0.0
    return (abs(step.polarization_mv), step.switch is not None, charge, step.repeat)
