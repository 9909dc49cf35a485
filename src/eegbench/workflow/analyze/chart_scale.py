"""The scale of pictures, as it is typed into a form."""

from collections.abc import Mapping

from eegbench.errors import InputError, cause_of
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.text import Text
from eegbench.workflow.analyze.charts import ChartHints


def scale_of(form: Mapping[str, str]) -> ChartHints:
    dpi, grid = (form.get(name, "").strip() for name in ("dpi", "grid"))
    try:
        numbers = [
            parse_quantity(text, "mm", bare=True) if text else None
            for text in (dpi.casefold().removesuffix("dpi"), grid)
        ]
    except ValueError as error:
        raise InputError(cause_of(error)) from None
    if any(each is not None and each <= 0 for each in numbers):
        raise InputError(Text("A scale must be above zero."))
    return ChartHints(numbers[0], numbers[1])
