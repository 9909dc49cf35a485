"""The room's conditions against a standard's."""

from collections.abc import Mapping
from dataclasses import replace

from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.planning.wording import CONDITIONS, describe_limits, joined
from eegbench.procedure.standard import Condition

# What a room can have. A value beyond these is a slip, and is asked for again at once.
POSSIBLE = {
    "temperature": (-20, 60),
    "humidity": (1, 100),
    "pressure": (50, 120),
    "mains_voltage": (80, 300),
    "mains_frequency": (40, 70),
}


def outside_conditions(programme: Programme, values: Mapping[str, float | None]) -> Text | None:
    """Those of `values` that are out of range, and the way out. Keys are the conditions'."""
    unmet = {
        each: value
        for each in programme.standard.conditions(programme.setup)
        if (value := values.get(each.key)) is not None and not each.admits(value)
    }
    if not unmet:
        return None
    text = Text(
        "Outside the conditions of {standard}: {values}.",
        standard=programme.standard.designation,
        values=joined(_outside(*each) for each in unmet.items()),
    )
    if any(_site_may_widen(programme, *each) for each in unmet.items()):
        text = Text(
            "{outside} A site that cannot meet them may state its own range in the rack "
            "file (`[lab.climate]`), and start a new run.",
            outside=text,
        )
    return text


def condition_limits(condition: Condition) -> str:
    unit = CONDITIONS[condition.key][1]
    return describe_limits(condition.limits, unit, upper_excluded=condition.upper_excluded)


def _outside(condition: Condition, value: float) -> Text:
    label, unit = CONDITIONS[condition.key]
    return Text(
        "{name} {value} ({limits})",
        name=label,
        value=figure(value, unit),
        limits=condition_limits(condition),
    )


def _site_may_widen(programme: Programme, condition: Condition, value: float) -> bool:
    """Whether the standard would admit the value from a lab that stated such a climate."""
    climate = programme.setup.climate
    if condition.key not in type(climate).model_fields:
        return False
    wide = climate.model_copy(update={condition.key: POSSIBLE[condition.key]})
    conditions = programme.standard.conditions(replace(programme.setup, climate=wide))
    return any(each.key == condition.key and each.admits(value) for each in conditions)
