"""Samples that a Python program hands over: an array, or an MNE object."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from eegbench.disk import write_whole
from eegbench.errors import CallError, InputError, cause_of
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits, model
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Recording
from eegbench.readouts.samples.formats.segments import (
    TOO_MANY_HOLES,
    MemoryRecording,
    edges_of,
    lost_in,
    stretches_between,
    unusable_channels,
)

PLACE = Path("samples")  # stands for a file's name in messages
_MNE_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio")


class Samples:
    """Channels × samples in µV, at `rate` samples in a second. A lost sample is NaN.

    Without `names`, the channels are Ch1, Ch2 and so on.
    """

    def __init__(self, array: ArrayLike, rate: float, names: Sequence[str] | None = None) -> None:
        self.array = np.atleast_2d(_numbers(array, "array"))
        self.rate = rate_of(rate, "rate")
        count, shape = len(self.array), self.array.shape
        if self.array.ndim != 2 or not self.array.size:
            raise CallError(f"array: it must hold channels by samples, but its shape is {shape}.")
        numbered = (f"Ch{number}" for number in range(1, count + 1))
        self.names = names_of(numbered if names is None else names, "names")
        if len(self.names) != count or (names is None and count > shape[1]):
            raise CallError(
                f"array: its shape is {shape}, but it must have one row for each channel and its "
                "name. If it holds samples by channels, transpose it."
            )

    def __repr__(self) -> str:
        return f"<Samples: {len(self.names)} channels × {self.array.shape[1]} at {self.rate:g} Hz>"


class MneRaw(Protocol):
    """MNE's `Raw`, which is told without importing MNE."""

    @property
    def first_time(self) -> float: ...

    def get_data(self, picks: Any) -> Any: ...

    def get_channel_types(self) -> Any: ...


def samples_of(given: Any) -> Samples:
    """Of an MNE object, the channels that hold voltages. Skipped stretches count as lost."""
    if isinstance(given, Samples):
        return given
    picks = [i for i, kind in enumerate(given.get_channel_types()) if kind in _MNE_VOLTAGES]
    if not picks:
        raise CallError("The MNE object has no channel of a type that is a voltage, such as eeg.")
    array, rate = given.get_data(picks) * 1e6, given.info["sfreq"]
    for each in given.annotations:
        if each["description"].upper() == "BAD_ACQ_SKIP":
            first = round((each["onset"] - given.first_time) * rate)
            array[:, max(first, 0) : first + round(each["duration"] * rate)] = np.nan
    return Samples(array, rate, [given.ch_names[index] for index in picks])


def recording_of(samples: Samples) -> Recording:
    holes = ~np.isfinite(samples.array)
    try:
        unusable, lost = np.zeros(len(holes), bool), []
        if holes.any():
            unusable = unusable_channels([holes])
            lost = edges_of([lost_in(holes, unusable)])
        channels = [
            Channel(name, samples.rate, problem=TOO_MANY_HOLES if spoilt else None)
            for name, spoilt in zip(samples.names, unusable, strict=True)
        ]
        stretches = stretches_between((), holes.shape[1], samples.rate, lost)
        return MemoryRecording([PLACE], channels, list(samples.array), stretches)
    except Unusable as error:
        raise InputError(Text("{path}: {cause}", path=str(PLACE), cause=cause_of(error))) from None


def write_brainvision(header: Path, samples: Samples) -> list[Path]:
    """The header and the data file beside it, which holds 32-bit numbers."""
    data = header.with_suffix(".eeg")
    labels = (" ".join(label.split()).replace(",", r"\1") for label in samples.names)
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *("[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"),
        *("DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
        f"NumberOfChannels={len(samples.names)}",
        f"SamplingInterval={1e6 / samples.rate!r}",
        *("[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]"),
        *(f"Ch{number}={label},,1,µV" for number, label in enumerate(labels, start=1)),
    ]
    write_whole(data, samples.array.T.astype("<f4").tobytes())
    write_whole(header, "\n".join([*lines, ""]).encode("utf-8"))
    return [header, data]


@contextmanager
def as_files(given: Iterable[str | PathLike[str] | Samples | MneRaw]) -> Iterator[list[Path]]:
    """Samples are written out for the while, as a run keeps all its evidence in files."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        yield [
            Path(each)
            if isinstance(each, str | PathLike)
            else write_brainvision(Path(scratch, f"samples-{number}.vhdr"), samples_of(each))[0]
            for number, each in enumerate(given, start=1)
        ]


def chunk_of(given: object, channels: int) -> model.Samples:
    """A copy of what a live source has returned, as channels × samples."""
    given = [] if given is None else given.array if isinstance(given, Samples) else given
    chunk = np.atleast_2d(_numbers(given, "source.read()"))
    if not chunk.size:
        return np.empty((channels, 0))
    if chunk.ndim != 2 or len(chunk) != channels:
        raise CallError(
            f"source.read(): it returned the shape {chunk.shape}, but it must return one row for "
            f"each of its {channels} channels. If it holds samples by channels, transpose it."
        )
    return chunk.copy()


def names_of(given: object, place: str) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else (*given,) if isinstance(given, Iterable) else ()
    if not names or not all(isinstance(each, str) and each.strip() for each in names):
        raise CallError(f'{place}: give a list of the channels\' names, such as ["Fp1", "Fp2"].')
    return tuple(map(str, names))


def rate_of(given: object, place: str) -> float:
    rate = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
    if not 0 < rate <= limits.HIGHEST_RATE_HZ:
        raise CallError(
            f"{place}: give the samples in a second as a number, above 0 and at most "
            f"{limits.HIGHEST_RATE_HZ}."
        )
    return rate


def _numbers(given: object, place: str) -> model.Samples:
    try:
        array = np.asarray(given)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise CallError(f"{place}: it must be an array of real numbers, with equally long rows.")
    array = array.astype(np.float64, copy=False)
    return np.where(given.mask, np.nan, array) if isinstance(given, np.ma.MaskedArray) else array
