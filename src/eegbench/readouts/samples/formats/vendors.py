"""Persyst files; and Nihon Kohden, Nicolet and EEGLAB files through MNE, with our own checks.

MNE's messages are dropped, since they may quote a patient's particulars.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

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
    sibling,
    whole,
)
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Recording, Samples
from eegbench.readouts.samples.formats.segments import StoredRecording, stretches_between
from eegbench.readouts.samples.formats.voltages import NOT_A_VOLTAGE

_AS_EDF = Text("Export it as EDF from the EUT's software.")
_NIHON_RANGE_UV = (-3200.0, 3199.902)  # of an electrode input, over 16 bits
_NIHON_HEADER, _NIHON_OVERHEAD = 0x17FE, 2**16  # bytes that are not samples, at least and at most
_PERSYST_TYPES = {0: "<i2", 7: "<i4"}
_CLOCK_JITTER_S = 0.1  # the times come from the computer's clock


class MneRecording(StoredRecording):
    def __init__(
        self, raw: Any, files: Sequence[Path], channels: Sequence[Channel], notes: Sequence[Text]
    ) -> None:
        rate = float(raw.info["sfreq"])
        limits.check_channel_count(len(channels))
        limits.check_rate(rate)
        self._raw = raw
        breaks = [
            (math.ceil((each["onset"] - raw.first_time) * rate - 0.25), None)
            for each in raw.annotations
            if each["description"].lower().endswith("boundary")
        ]
        super().__init__(files, channels, stretches_between(breaks, int(raw.n_times), rate), notes)

    def _read(self, channel: int, first: int, stop: int) -> Samples:
        if first == stop:
            return np.empty(0)
        with _mne():
            samples: Samples = self._raw.get_data([channel], first, stop)[0] * 1e6
        if not np.isfinite(samples).all():
            raise Unusable(Text("some of its samples are not numbers."), _AS_EDF)
        return samples


def open_nihon_kohden(path: Path) -> Recording:
    """The .PNT file, which names the patient, and the .LOG file are not needed or kept."""
    with _mne() as io:
        raw = io.read_raw_nihon(path)
    rate, size = float(raw.info["sfreq"]), path.stat().st_size
    held = int(raw.n_times) * (len(raw.ch_names) + 1) * 2
    if _NIHON_HEADER + held > size:
        raise Unusable(Text("it is shorter than its header states. Copy or export it again."))
    if size - held > max(_NIHON_OVERHEAD, size // 20):
        raise Unusable(Text("much of it is in an extended layout that MNE does not read."), _AS_EDF)
    low, high = _NIHON_RANGE_UV
    doubt = Text(
        "It is scaled as a DC input, not as an electrode, so its size is uncertain. {remedy}",
        remedy=_AS_EDF,
    )
    channels = [
        Channel(printable(each["ch_name"]), rate, (high - low) / 65535, (low, high))
        if math.isclose(each["range"], high - low, rel_tol=1e-3)
        else Channel(printable(each["ch_name"]), rate, problem=doubt)
        for each in raw.info["chs"]
    ]
    names = path.with_suffix(".21E")
    notes = [Text("The file states no scale: electrode inputs are assumed to span ±3200 µV.")]
    if not names.is_file():
        notes.append(
            Text("There is no .21E file beside it, so the channels have their default names.")
        )
    return MneRecording(raw, [path, names] if names.is_file() else [path], channels, notes)


def open_nicolet(path: Path) -> Recording:
    """`path` is the .data file of a converted recording, with its .head beside it."""
    if not (header := sibling(path, f"{path.stem}.head")):
        raise Unusable(
            Text("its header (.head) is not beside it. Copy all the files of the export.")
        )
    head = by_key(read_sections(header)[""])
    count, step = whole(head, "num_channels"), positive(head, "conversion_factor")
    limits.check_channel_count(count)
    names = head.get("elec_names", "").strip("[]").split(",")
    size = 2 * count * whole(head, "num_samples")
    if len(names) != count or size != path.stat().st_size:
        raise Unusable(Text("its size does not fit the 16-bit samples in its header."), _AS_EDF)
    with _mne() as io:
        raw = io.read_raw_nicolet(path, ch_type="eeg")
    rate, ends = float(raw.info["sfreq"]), (-32768 * step, 32767 * step)
    channels = [Channel(printable(name), rate, step, ends) for name in names]
    notes = [Text("The file states no unit: its conversion factor is assumed to give µV.")]
    return MneRecording(raw, [path, header], channels, notes)


def open_eeglab(path: Path, head: bytes) -> Recording:
    if head.startswith(b"MATLAB 7.3"):
        raise Unusable(
            Text(
                "it is saved in MATLAB's format 7.3, which is not read. In EEGLAB's "
                "preferences choose format 6.5 and save it again, or export it as EDF."
            )
        )
    limits.check_size(path.stat().st_size, limits.LARGEST_EEGLAB, _AS_EDF)
    with _mne() as io:
        raw = io.read_raw_eeglab(path)
    source = Path(raw.filenames[0] or path)
    if source.resolve().parent != path.resolve().parent:
        raise Unusable(Text("its samples (.fdt) are in another folder. Save it as one file."))
    if source.suffix == ".fdt" and source.stat().st_size != 4 * raw.n_times * len(raw.ch_names):
        raise Unusable(Text("its samples (.fdt) do not fit its header."), _AS_EDF)
    rate = float(raw.info["sfreq"])
    channels = [
        Channel(printable(name), rate, problem=None if kind == "eeg" else NOT_A_VOLTAGE)
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    notes = [
        Text("The file states no unit: its samples are assumed to be in µV, as is usual in EEGLAB.")
    ]
    return MneRecording(raw, [path, path.with_name(source.name)], channels, notes)


@contextmanager
def _mne() -> Iterator[Any]:
    try:
        import mne
    except ImportError:
        raise Unusable(
            Text(
                'this format needs MNE: install eegbench with its "mne" extra. Or export it '
                "as EDF from the EUT's software."
            )
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("CRITICAL"):
            yield mne.io
    except Exception:  # whatever a damaged file makes it raise
        raise Unusable(Text("it is damaged, or of a kind that MNE cannot read."), _AS_EDF) from None


def open_persyst(path: Path) -> Recording:
    """A layout (.lay) and interleaved samples.

    MNE's reader ignores the gaps and the order of the channel map, and may print a birth date.
    """
    sections = read_sections(path)
    info = by_key(sections.get("fileinfo"))
    dtype = _PERSYST_TYPES.get(whole(info, "DataType"))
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
    breaks = _persyst_gaps(sections.get("sampletimes", []), rate)
    return BinaryRecording([path, source], data, channels, [microvolts] * count, breaks, notes)


def _persyst_gaps(
    sample_times: list[tuple[str, str]], rate_hz: float
) -> list[tuple[int, float | None]]:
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
