"""Live samples from a Python object and from BrainFlow."""

import time

import numpy as np
import pytest

import eegbench
from eegbench.inputs.files import parse_eut
from eegbench.rack.clock import RealClock, VirtualClock
from eegbench.readouts.samples.live.stream import stream_of
from tests.benches import eut_toml, lab


class Board:
    """The simulated EUT's samples, handed over in packets as a maker's library would."""

    names, rate = ("C3", "C4"), 256

    def __init__(self, bench, packet_s=0.05, spoil=lambda values: values):
        self._stream, self._clock = bench.simulation.stream(), bench.clock
        self._packet_s, self._spoil, self._sent_s = packet_s, spoil, bench.clock.now()

    def read(self):
        if self._clock.now() < self._sent_s + self._packet_s:
            return None
        since_s, self._sent_s = self._sent_s, self._clock.now()
        return self._spoil(self._stream.take(since_s, self._sent_s).values.T)


@pytest.fixture
def bench(tmp_path, mocker):
    eut = eut_toml(Board.names, time_constants='["0.3 s"]')
    with lab(tmp_path, eut, faults=["gain=+12%@C3"], instruments=["voltmeter=none"]) as served:
        mocker.patch("eegbench.workflow.run.runs.RealClock", return_value=served.clock)
        yield served


def run(bench, source):
    files = {"rack": bench.rack, "eut": bench.eut, "operator": bench.person, "documents": False}
    return eegbench.run("jjg954", bench.out, only="5.2.4", source=source, **files)


@pytest.mark.parametrize("packet_s", [0.02, 0.6])
def test_a_source_takes_the_place_of_the_export(bench, packet_s):
    outcome = run(bench, Board(bench, packet_s))
    errors = {name: [r.value for r in outcome.results if r.channel == name] for name in Board.names}
    assert errors == {"C3": pytest.approx([12] * 4, abs=1), "C4": pytest.approx([0] * 4, abs=1)}
    assert eegbench.audit(bench.out).mismatches == ()


def unplugged(values):
    raise OSError("unplugged")


@pytest.mark.parametrize(
    "spoil", [unplugged, lambda _: None, lambda v: v[:, ::2], lambda v: v * [[1], [np.nan]]]
)
@pytest.mark.sampled
def test_a_source_that_fails_is_no_fault_of_the_eut_and_the_run_can_go_on(bench, spoil):
    outcome = run(bench, Board(bench, spoil=spoil))
    assert (outcome.verdict, outcome.failed_channels, bench.is_safe()) == ("error", (), True)
    with pytest.raises(eegbench.InputError, match="source="):
        eegbench.resume(bench.out, operator=bench.person)
    again = eegbench.resume(bench.out, operator=bench.person, source=Board(bench), documents=False)
    assert again.failed_channels == ("C3",)


def test_samples_by_channels_are_refused_and_the_rack_is_left_safe(bench):
    with pytest.raises(eegbench.InputError, match="transpose"):
        run(bench, Board(bench, spoil=np.transpose))
    assert bench.is_safe()


def brainflow(clock, **options):
    pytest.importorskip("brainflow")
    table = "".join(f"{key} = {value!r}\n" for key, value in options.items())
    text = f"{eut_toml(['Fz'], readout=repr('brainflow'))}[stream]\n{table}"
    return stream_of(parse_eut(text.encode(), "eut.toml"), clock)


def test_brainflows_synthetic_board_has_5_hz_more_on_each_channel():
    clock = RealClock()
    feed = brainflow(clock, board="synthetic")
    try:
        layout = feed.open()
        block = feed.take(clock.now(), clock.now() + 1.0)
    finally:
        feed.close()
    assert (layout.labels[:2], layout.rate_hz, block.counted) == (("Fz", "C3"), 250, True)
    lines = np.abs(np.fft.rfft(block.values - block.values.mean(axis=0), 2500, axis=0))
    assert lines.argmax(axis=0)[:4] / 10 == pytest.approx([5, 10, 15, 20], abs=0.5)


def test_the_counter_of_a_played_back_daisy_shows_each_lost_sample(tmp_path):
    shim = pytest.importorskip("brainflow.board_shim").BoardShim
    about, numbers = shim.get_board_descr(2), np.delete(np.arange(400), range(125, 132))
    table = np.zeros((numbers.size, about["num_rows"]))
    table[:, 0], table[:, 1] = 2 * numbers % 256, numbers
    table[:, about["timestamp_channel"]] = time.time() + numbers / 125
    np.savetxt(tmp_path / "daisy.tsv", table, "%.6f", "\t")
    clock, file = RealClock(), (tmp_path / "daisy.tsv").as_posix()
    feed = brainflow(clock, board="playback-file", master_board="cyton daisy", file=file)
    try:
        feed.open()
        values = feed.take(clock.now(), clock.now() + 1.4).values[:, 0]
    finally:
        feed.close()
    counted = values[0] + np.arange(values.size)
    assert counted[np.isnan(values)].tolist() == list(range(125, 132))
    assert np.nanmax(np.abs(values - counted)) == 0


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({}, "board"),
        ({"board": "cytn"}, "board"),
        ({"board": -3}, "master_board"),
        ({"board": -1, "port": "COM3"}, "port"),
        ({"board": -1, "timeout": "soon"}, "timeout"),
    ],
)
def test_a_mistake_in_brainflows_table_is_named(options, key):
    with pytest.raises(eegbench.InputError, match=rf"`stream\.{key}`"):
        brainflow(VirtualClock(), **options)
