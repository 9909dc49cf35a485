"""Exports as other EEGs would write them, made from the simulator's with scipy and edfio."""

from dataclasses import dataclass, replace

import edfio
import numpy as np
from scipy.signal import resample


@dataclass(frozen=True)
class Take:
    signals: dict
    rate_hz: int

    @classmethod
    def read(cls, path):
        signals = edfio.read_edf(path).signals
        return cls({s.label: s.data.copy() for s in signals}, int(signals[0].sampling_frequency))

    @property
    def seconds(self):
        return len(next(iter(self.signals.values()))) // self.rate_hz

    def each(self, change, names=None):
        changed = {name: change(self.signals[name]) for name in names or self.signals}
        return replace(self, signals=self.signals | changed)

    def cut(self, start_s, stop_s=None):
        first, last = start_s * self.rate_hz, None if stop_s is None else stop_s * self.rate_hz
        return self.each(lambda samples: samples[first:last])

    def padded(self, before_s, after_s):
        random = np.random.default_rng(1)

        def noise(seconds):
            return random.normal(0, 20, seconds * self.rate_hz)

        return self.each(lambda samples: np.concatenate([noise(before_s), samples, noise(after_s)]))

    def resampled(self, rate_hz, clock=1.0):
        """With a `clock` above 1, a true second holds more samples than the file says."""
        count = round(self.seconds * rate_hz * clock)
        fill = (0, -count % rate_hz)
        stretched = self.each(lambda samples: np.pad(resample(samples, count), fill, "reflect"))
        return replace(stretched, rate_hz=rate_hz)

    def relabelled(self, form):
        return replace(self, signals={form(name): each for name, each in self.signals.items()})

    def write(self, path, *, unit="uV", limit_uv=5000, gap=None):
        """`gap` is (start, stop) in whole seconds, left out of an EDF+D file."""
        signals = [
            edfio.EdfSignal(
                np.clip(samples, -limit_uv, limit_uv),
                self.rate_hz,
                label=name,
                physical_dimension=unit,
                physical_range=(-limit_uv, limit_uv),
            )
            for name, samples in self.signals.items()
        ]
        patient = edfio.Patient(name="Zzyzx_Patient")
        edfio.Edf(signals, patient=patient, annotations=[]).write(path)
        if gap:
            data = path.read_bytes().replace(b"EDF+C", b"EDF+D", 1)
            head = int(data[184:192])
            size = (len(data) - head) // self.seconds
            count = f"{self.seconds - (gap[1] - gap[0]):<8}".encode()
            kept = data[244 : head + gap[0] * size] + data[head + gap[1] * size :]
            path.write_bytes(data[:236] + count + kept)
        return path
