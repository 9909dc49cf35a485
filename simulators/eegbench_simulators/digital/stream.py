"""The digital EUT's samples as they come: within this process, or over Lab Streaming Layer."""

import numpy as np

from eegbench.readouts.samples.live import lsl
from eegbench.readouts.samples.live.stream import Block, StreamLayout
from eegbench_simulators.digital.converter import Converter
from eegbench_simulators.rack.bench import BoxAndEut

_THIS_MACHINE_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[log]
level = -2
"""


class LiveSamples:
    def __init__(self, bench: BoxAndEut) -> None:
        self._bench = bench
        self._converter = Converter(bench.amplifier, 0.0)

    def open(self) -> StreamLayout:
        eut = self._bench.eut
        labels = tuple(eut.channel_map.get(name, name) for name in self._converter.names)
        return StreamLayout(labels, ("microvolts",) * len(labels), self._converter.rate_hz)

    def take(self, start_s: float, stop_s: float) -> Block:
        """The samples after `start_s`, up to `stop_s`."""
        converter, ahead_s = self._converter, self._bench.ahead_s
        first, last = (converter.count_until(each + ahead_s) for each in (start_s, stop_s))
        times_s, sent = converter.times(first, last) - ahead_s, ~converter.lost(first, last)
        return Block(times_s[sent], converter.microvolts(first, last).T[sent])

    def close(self) -> None:
        """There is no connection."""


class Outlet:
    """Stamps each sample with the true time at which it was taken."""

    def __init__(self, samples: LiveSamples, name: str, now_s: float) -> None:
        self._samples, self._sent_s = samples, now_s
        library, layout = lsl.library(), samples.open()
        library.set_config_content(_THIS_MACHINE_ONLY)
        info = library.StreamInfo(name, "EEG", len(layout.labels), layout.rate_hz, "float32", name)
        channels = info.desc().append_child("channels")
        for label, unit in zip(layout.labels, layout.units, strict=True):
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", unit)
        self._outlet, self._local_clock = library.StreamOutlet(info), library.local_clock

    def send(self, now_s: float) -> None:
        offset_s = self._local_clock() - now_s
        block, self._sent_s = self._samples.take(self._sent_s, now_s), now_s
        if len(block.times_s):
            values = np.ascontiguousarray(block.values, np.float32)
            self._outlet.push_chunk(values, (block.times_s + offset_s).tolist())
