"""Stores each step's live samples in the run folder, as a BrainVision recording of its own."""

import numpy as np

from eegbench.errors import InputError, RackError
from eegbench.inputs.channels import match_channels
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.arrays import Samples, write_brainvision
from eegbench.readouts.samples.formats.voltages import Units
from eegbench.readouts.samples.live.stream import NAME, Block, Stream, is_whole, with_losses_marked
from eegbench.record.entries import Imported
from eegbench.record.folder import RunFolder

BEFORE_S = 0.8  # kept before a change of polarization, to show its transient


class Capture:
    def __init__(self, stream: Stream, folder: RunFolder) -> None:
        self._stream, self._folder = stream, folder
        self._labels: list[str] = []
        self._columns: list[int] = []
        self._scales: list[float] = []
        self._rate_hz = 0.0
        wanted = (each for step in folder.programme.steps for each in step.wanted)
        self._counts_losses = any(each.measurand.of_losses for each in wanted)

    def open(self) -> None:
        """Raises InputError unless the stream holds every channel as a voltage."""
        layout, eut = self._stream.open(), self._folder.bundle.eut
        match = match_channels(eut.channels, layout.labels, eut.channel_map)
        if lacking := (*match.missing, *match.ambiguous):
            raise InputError(
                Text(
                    "The EUT's live stream has no single channel for {channels}. Its "
                    "labels are {labels}. Say which label is each channel's "
                    "(`[channel_map] in the EUT file`).",
                    channels=", ".join(lacking),
                    labels=", ".join(layout.labels),
                )
            )
        if derived := (*match.average, *match.bipolar):
            raise InputError(
                Text(
                    "The EUT's live stream must be against the common reference, but "
                    "{channel} is not. Change the montage of the stream.",
                    channel=derived[0],
                )
            )
        self._columns, self._scales = list(match.index.values()), []
        self._labels = [layout.labels[column] for column in self._columns]
        self._rate_hz = layout.rate_hz
        for column in self._columns:
            scale, problem = Units(eut.export_unit).scale(layout.units[column])
            if problem:
                raise InputError(
                    Text(
                        "{place}, channel {channel}: {problem}",
                        place=NAME,
                        channel=layout.labels[column],
                        problem=problem,
                    )
                )
            self._scales.append(scale)

    def store(self, key: str, since_s: float, start_s: float, stop_s: float) -> str:
        """Keep a step and all since `since_s`. Raises RackError if samples were lost.

        Where the procedure counts lost samples, they are a result, and are kept as gaps.
        """
        since_s = min(since_s, start_s) - BEFORE_S
        block = with_losses_marked(self._stream.take(since_s, stop_s), self._rate_hz)
        first = int(np.argmax(block.times_s >= start_s)) if len(block.times_s) else 0
        values = block.values[:, self._columns] * self._scales
        step = Block(block.times_s[first:], values[first:], block.slack_s)
        sound = self._counts_losses or np.isfinite(values[first:]).all()
        if not (sound and is_whole(step, start_s, stop_s, self._rate_hz)):
            raise RackError(
                NAME,
                Text("samples were lost. Check the link between the amplifier and its computer."),
            )
        header = self._folder.unused("live/{}.vhdr")
        header.parent.mkdir(exist_ok=True)
        written = write_brainvision(header, Samples(values.T, self._rate_hz, self._labels))
        name, files = self._folder.name_of(header), self._folder.hashes(written)
        starts_s = {key: first / self._rate_hz}
        self._folder.append(
            Imported(
                kind="recording",
                path=name,
                files=files,
                starts_s=starts_s,
                live=True,
                counted=block.counted,
            )
        )
        return name

    def close(self) -> None:
        self._stream.close()
