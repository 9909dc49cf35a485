"""The answers file: what the operator would type, given ahead."""

from typing import Annotated, Literal

from pydantic import Field

from eegbench.inputs.eut import KEYWORD, Features
from eegbench.inputs.quantities import quantity
from eegbench.inputs.toml_file import TomlTable


class Conditions(TomlTable):
    temperature: Annotated[float, quantity("°C")] | None = None
    humidity: Annotated[float, quantity("%", within=(0, 100))] | None = None
    pressure: Annotated[float, quantity("kPa")] | None = None
    mains_voltage: Annotated[float, quantity("V")] | None = None
    mains_frequency: Annotated[float, quantity("Hz")] | None = None


class Answers(TomlTable):
    operator: str | None = None
    job: str | None = None
    inspection: Annotated[Literal["pass", "fail"], KEYWORD] | None = None  # for each that takes one
    inspections: dict[str, str] = Field(default_factory=dict)  # for single ones, by key
    conditions: Conditions = Conditions()
    features: Features = Features()  # for those that the EUT file leaves unstated
