"""The errors for a command's options, in the same words for every command."""

from eegbench.errors import InputError, cause_of
from eegbench.language.figures import figure
from eegbench.language.text import Text


def bad_value(option: str, given: str | float, remedy: Text) -> InputError:
    shown = given if isinstance(given, str) else f"{given:g}"
    return InputError(
        Text('{option} cannot be "{given}". {remedy}', option=option, given=shown, remedy=remedy)
    )


def out_of_range(
    option: str, given: str | float, least: float, most: float, unit: str = ""
) -> InputError:
    ends = {"least": figure(least, unit), "most": figure(most, unit)}
    return bad_value(option, given, Text("Give a value from {least} to {most}.", **ends))


def not_both(one: str, other: str) -> InputError:
    return InputError(
        Text(
            "{one} and {other} cannot be used together. Leave one of them out.",
            one=one,
            other=other,
        )
    )


def only_with(option: str, other: str) -> InputError:
    return InputError(
        Text(
            "{option} can be used only with {other}. Add {other}, or leave {option} out.",
            option=option,
            other=other,
        )
    )


def option_quantity(
    option: str, text: str, unit: str, least: float, most: float, *, bare: bool = True
) -> float:
    """With `bare`, a number that has no unit is taken to be in `unit`."""
    from eegbench.inputs.quantities import parse_quantity  # which a command's help does not need

    try:
        value = parse_quantity(text, unit, bare=bare)
    except ValueError as error:
        raise InputError(Text("{name}: {cause}.", name=option, cause=cause_of(error))) from None
    if not least <= value <= most:
        raise out_of_range(option, text, least, most, unit)
    return value
