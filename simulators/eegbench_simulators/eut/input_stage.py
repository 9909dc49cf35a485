"""From the state of the bench to the voltage that each of the EUT's channels amplifies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.procedure.settings import Montage
from eegbench_simulators.box.circuit import DC_PLUS, Circuit
from eegbench_simulators.box.solver import Network, solve
from eegbench_simulators.eut.faults import Traits
from eegbench_simulators.eut.timeline import Moment
from eegbench_simulators.signals.linear import Modes, Reals
from eegbench_simulators.signals.output import Output
from eegbench_simulators.signals.waves import PeriodicWave, Sine, level_of, wave_of

OPEN_OHM = 1e12
MAINS_ERROR = 4e-4  # mains is never on its nominal frequency, so hum beats with a test signal


@dataclass(frozen=True)
class Input:
    """In µV, with a row for each channel: a level, and waves that each arrive by their own way."""

    level_uv: Reals
    waves: Sequence[tuple[PeriodicWave, Modes]]


class InputStage:
    def __init__(self, eut: Eut, traits: Sequence[Traits], circuit: Circuit) -> None:
        self._eut, self._traits, self._circuit = eut, traits, circuit
        self.network = cache(self._network)
        self._mixing = cache(self._mixing_for)
        self._bias_a = np.array([each.bias_current_ua for each in traits]) * 1e-6
        self._offset_uv = np.array([each.offset_uv for each in traits])
        self._rectified_uv = np.array([each.rectification_uv for each in traits])
        self._distortion = np.array([each.distortion for each in traits])
        hum = Modes.flat(np.array([each.hum_uv / 2 for each in traits]))
        self._hum = (Sine(1, eut.mains_frequency * (1 + MAINS_ERROR)), hum)

    def during(self, moment: Moment) -> Input:
        settings, eut = moment.settings, self._eut
        if settings.mode in ("calibrator", "impedance"):
            size_uv = (settings.calibrator_uv or 0.0) if settings.mode == "calibrator" else 0.0
            own = wave_of(Output(eut.calibrator_shape, size_uv, eut.calibrator_frequency or 1), 0)
            assert own
            gains = np.array([1 + each.calibrator for each in self._traits])
            return Input(self._offset_uv, [(own, Modes.flat(gains))])
        network = self.network(moment.routes, settings.plugged)
        mixing = self._mixing(settings.montage, settings.plugged)
        bias_a = self.sockets(settings.plugged).T @ self._bias_a
        linked = routes.PKU_EMG in moment.routes
        trigger_hz = settings.averaging.rate_hz if linked and settings.averaging else None
        volts = network.ohms @ bias_a + network.sources[DC_PLUS].at_dc * moment.dc_v
        waves: list[tuple[PeriodicWave, Modes]] = [self._hum]
        level_uv = self._offset_uv
        for each in moment.playing:
            way = network.sources[each.port]
            volts = volts + way.at_dc * level_of(each.output, trigger_hz)
            if wave := wave_of(each.output, each.origin_s, trigger_hz):
                waves.append((wave, way.mixed(mixing)))
            if isinstance(wave, Sine) and self._distortion.any():
                arriving = way.mixed(mixing).at(np.array([1j * math.tau * wave.hertz]))[:, 0]
                third = Sine(wave.peak, 3 * wave.hertz, wave.origin_s)
                waves.append((third, Modes.flat(self._distortion * np.abs(arriving))))
            if isinstance(wave, Sine) and self._rectified_uv.any():
                # The square of the common mode: sin² x = (1 - cos 2x) / 2.
                common = way.at(np.array([1j * math.tau * wave.hertz]))[-2, 0]
                peak_uv = self._rectified_uv / 2 * abs(2 * wave.peak * common) ** 2
                doubled = Sine(1, 2 * wave.hertz, wave.origin_s + 1 / (8 * wave.hertz))
                waves.append((doubled, Modes.flat(peak_uv)))
                level_uv = level_uv + peak_uv
        return Input(mixing @ volts + level_uv, waves)

    def sockets(self, plugged: tuple[str, ...] | None) -> Reals:
        """Channels × the box's sockets: 1 where one is plugged into the other."""
        channels = self._eut.channels
        sockets = np.zeros((len(channels), self._circuit.inputs))
        for socket, name in enumerate((plugged or channels)[: self._circuit.inputs]):
            sockets[channels.index(name), socket] = 1
        return sockets

    def _network(self, made: frozenset[str], plugged: tuple[str, ...] | None = None) -> Network:
        siemens = [1 / each.input_impedance_ohm for each in self._traits] @ self.sockets(plugged)
        return solve(self._circuit, made, list(1 / np.maximum(siemens, 1 / OPEN_OHM)))

    def _mixing_for(self, montage: Montage, plugged: tuple[str, ...] | None) -> Reals:
        """Channels × the network's rows, in µV for each volt. An open input shows only noise."""
        count, sockets = len(self._traits), self.sockets(plugged)
        leads = np.hstack((sockets, -sockets.sum(axis=1, keepdims=True), np.zeros((count, 1))))
        if montage == "bipolar" and count > 1:
            odd = np.arange(count) // 2 * 2
            leads = leads[odd] - leads[np.where(odd + 1 < count, odd + 1, odd - 1)]
        if count > 1:  # stray coupling pulls a channel towards the mean of the others
            others = (leads.sum(axis=0) - leads) / (count - 1)
            leads += np.array([[each.crosstalk] for each in self._traits]) * (others - leads)
        leads[:, -2] += [10 ** (-each.cmrr_db / 20) for each in self._traits]
        return leads * 1e6
