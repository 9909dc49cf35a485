"""The simulated pen recorder, and variants of it."""

from importlib.resources import files

from eegbench.inputs.files import parse_eut

PEN_TOML = files("eegbench_simulators").joinpath("euts/pen.toml").read_text(encoding="utf-8")
PEN = parse_eut(PEN_TOML.encode(), "pen.toml")
