"""Opens a recording of any format that is read."""

from pathlib import Path

from eegbench.errors import InputError
from eegbench.recordings.edf import EdfRecording
from eegbench.recordings.limits import Unusable
from eegbench.recordings.model import Recording
from eegbench.recordings.voltages import Units


def open_recording(
    path: Path, *, unit: str | None = None, rate_hz: float | None = None
) -> Recording:
    """`unit` serves channels with a blank or unknown unit, `rate_hz` text that states no rate."""
    try:
        return EdfRecording(path, Units(unit))
    except (Unusable, OSError) as error:
        raise InputError(f"{path}: {error}") from None
