"""Persyst: a layout (.lay) and interleaved samples. The [Patient] section is not used.

MNE's reader ignores the gaps and the order of the channel map, and may print a birth date.
"""

from itertools import pairwise
from pathlib import Path

from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.binary import BinaryRecording, SampleFile, whole_samples
from eegbench.readouts.samples.formats.headers import (
    by_key,
    companion,
    number,
    positive,
    printable,
    read_sections,
    whole,
)
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Recording

_TYPES = {0: "<i2", 7: "<i4"}
_CLOCK_JITTER_S = 0.1  # the times come from the computer's clock


def open_persyst(path: Path) -> Recording:
    sections = read_sections(path)
    info = by_key(sections.get("fileinfo"))
    dtype = _TYPES.get(whole(info, "DataType"))
    if dtype is None or info.get("filetype", "interleaved").lower() != "interleaved":
        raise Unusable(
            Text("its samples are not interleaved 16-bit or 32-bit ones. Export it as EDF.")
        )
    count, rate = whole(info, "WaveformCount"), positive(info, "SamplingRate")
    limits.check_channel_count(count)
    limits.check_rate(rate)
    microvolts, offset = positive(info, "Calibration"), whole(info, "HeaderLength", "0")

    notes: list[Text] = []
    source = companion(path, info.get("file", ""), ".dat", Text("data file"), notes)
    samples = whole_samples(source.stat().st_size - offset, dtype, count, notes)
    data = SampleFile(source, dtype, count, samples, offset)
    labels = {number(place): printable(name) for name, place in sections.get("channelmap", [])}
    channels = [
        data.channel(labels.get(i) or f"#{i}", rate, microvolts) for i in range(1, count + 1)
    ]
    breaks = _gaps(sections.get("sampletimes", []), rate)
    return BinaryRecording([path, source], data, channels, [microvolts] * count, breaks, notes)


def _gaps(sample_times: list[tuple[str, str]], rate_hz: float) -> list[tuple[int, float | None]]:
    stamps = [(number(sample), number(seconds)) for sample, seconds in sample_times]
    if not all(sample >= 0 and seconds >= 0 for sample, seconds in stamps):
        raise Unusable(
            Text("its [SampleTimes] are damaged, so gaps would not show. Export it as EDF.")
        )
    stamps.sort()
    return [
        (int(sample), seconds - stamps[0][1] + stamps[0][0] / rate_hz)
        for (earlier, earlier_s), (sample, seconds) in pairwise(stamps)
        if abs(seconds - earlier_s - (sample - earlier) / rate_hz) > _CLOCK_JITTER_S
    ]
