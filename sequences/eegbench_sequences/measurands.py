"""What can be read from a step: the core's measurands, and those of the shipped standards."""

from eegbench.language.text import Text
from eegbench.procedure.measurands import *  # noqa: F403
from eegbench.procedure.measurands import Measurand as Measurand

EEG7_SHAPE = Measurand(
    "eeg7_shape", "yes/no", Text("Does one period show all of EEG-7's points 0 to 40?")
)
EEG7_UNDISTORTED = Measurand(
    "eeg7_undistorted", "yes/no", Text("Is EEG-7 made of its four harmonics alone?"), sampled=True
)
EEG7_PURE = Measurand("eeg7_pure", "yes/no", EEG7_UNDISTORTED.how, sampled=True)
EEG7_INVERTED = Measurand(
    "eeg7_inverted", "yes/no", Text("Is point 1 of EEG-7 the most negative point of the wave?")
)


def eeg7_amplitude(points: str) -> Measurand:
    """`points` is "0-1", "1-4", "4-7" or "1-20"."""
    how = Text("Height between points {points} of EEG-7.", points=points)
    return Measurand("eeg7_amplitude", "µV", how, points, size_of="part")


def eeg7_interval(points: str) -> Measurand:
    """`points` is "1-1", the period, or "0-4"."""
    how = Text("Time between points {points} of EEG-7.", points=points)
    return Measurand("eeg7_interval", "s", how, points)
