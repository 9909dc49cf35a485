"""Models that differ from the one that their family's simulator imitates."""

from dataclasses import replace

import pytest

from eegbench.errors import RackError
from eegbench.rack.addresses import Address
from eegbench.rack.roles import Wave
from eegbench_simulators.signals.output import Output
from tests.drivers.rig import ARB, SINE
from tests.drivers.test_generator_contract import assert_gives
from tests.drivers.test_known_traps import tamper


def as_model(connect, family, model, driver="auto", **keys):
    rig = connect(driver, to=family, **keys)
    rig.simulated.identity = f"Maker,{model},1,1.0"
    return rig


@pytest.mark.parametrize(
    ("family", "model", "channels"),
    [
        *(("rigol-dg1000z", m, n) for m, n in (("DG811", 1), ("DG972", 2), ("DG4162", 2))),
        *(("siglent-sdg", m, 2) for m in ("SDG1032X Plus", "SDG1062XPlus", "AKIP-3409-4")),
        ("keysight-33220", "33210A", 1),
    ],
)
def test_is_known_and_plays(connect, family, model, channels):
    rig = as_model(connect, family, model).start()
    for wave in (SINE, Wave("square", 0.1, 5), Wave("dc", -2.0, 0))[: 3 - ("DG4" in model)]:
        rig.driver.play(wave)
        assert_gives(rig.simulated.outputs[0], wave)
    assert (rig.driver.limits.channels, rig.warnings) == (channels, [])


def test_a_sister_family_is_driven_as_named_and_its_own_driver_is_pointed_out(connect):
    rig = connect("rigol-dg1000z", to="rigol-dg1022")
    assert rig.driver.open().model == "DG1022"
    assert rig.warnings[0].endswith("It has a driver of its own.")


def test_another_makers_generator_is_driven_as_named(connect):
    rig = as_model(connect, "keysight-33500", "DG1022Z", "keysight-33500").start()
    rig.driver.play(SINE)
    assert_gives(rig.simulated.outputs[0], SINE)
    assert rig.warnings[0].endswith("It has a driver of its own.")


def test_a_dg4000_takes_fractions_of_its_full_scale(connect):
    rig = as_model(connect, "rigol-dg1000z", "DG4062").start()
    rig.driver.play(ARB)
    assert_gives(rig.simulated.outputs[0], ARB)


def test_a_dg800_is_sent_no_wave_whose_coding_is_in_doubt(connect):
    rig = as_model(connect, "rigol-dg1000z", "DG822").start()
    with pytest.raises(RackError, match="not sent to a DG822"):
        rig.driver.try_wave(ARB)
    assert rig.sent == []


def test_a_dg1000z_on_usb_gets_its_points_one_by_one(connect):
    rig = connect("rigol-dg1000z").start()
    rig.driver.link.address = Address("visa", "USB0::0x1AB1::0x0642::DG1::INSTR")
    rig.driver.play(ARB)
    assert_gives(rig.simulated.outputs[0], ARB)
    assert max(map(len, rig.sent)) < 64


@pytest.mark.parametrize(("name", "lost"), [("rigol-dg1000z", b":DAC "), ("siglent-sdg", b"WVDT")])
def test_an_upload_that_is_dropped_silently_is_seen(connect, name, lost):
    rig = connect(name).start()
    tamper(rig, lambda command, execute: b"" if lost in command else execute(command))
    with pytest.raises(RackError, match=r"has not arrived.* by LAN"):
        rig.driver.play(ARB)
    assert rig.states == []


def test_an_sdg1000x_need_not_know_srate(connect):
    rig = as_model(connect, "siglent-sdg", "SDG1032X", timeout=0.4).start()
    tamper(rig, lambda command, execute: b"" if b"SRATE" in command else execute(command))
    rig.driver.play(ARB)
    rig.driver.verify()
    assert_gives(rig.simulated.outputs[0], ARB)
    assert rig.sent.count("C1:SRATE?") == 2 and "SRATE?" in rig.warnings[0]


def test_an_error_names_the_one_command_that_caused_it(connect):
    rig = connect("keysight-33500").start()
    rig.simulated._table[:] = [c for c in rig.simulated._table if "DCYC" not in c.header]
    with pytest.raises(RackError, match=r"""-113,"[^"]+" after 'SOUR1:FUNC:SQU:DCYC 50'\. """):
        rig.driver.play(replace(SINE, shape="square"))


@pytest.mark.parametrize(
    "wave",
    [*(Wave("sine", 1, hz) for hz in (0.1, 10, 75, 200)), Wave("triangle", 1, 1), ARB],
    ids=lambda wave: f"{wave.shape}-{wave.frequency_hz}",
)
@pytest.mark.parametrize("model", ["34461A", "34460A", "34401A"])
def test_a_truevolt_measures_without_a_timer(connect, wave, model):
    rig = connect("keysight-34465")
    rig.simulated.identity = f"HEWLETT-PACKARD,{model},SIM1,A.02.14-02.40-02.14-00.49-01-01"
    rig.simulated.memory = 10_000 if model == "34461A" else 1000
    rig.simulated._table[:] = [
        each
        for each in rig.simulated._table
        if not each.header.startswith(("SAMPle:S", "SAMPle:T"))
    ]
    samples, true_v = wave.waveform.samples if wave.waveform else (), wave.amplitude_v * 1.03
    rig.simulated.probe = lambda: Output(wave.shape, true_v, wave.frequency_hz, 0.01, samples)
    assert rig.start().driver.measure(wave) == pytest.approx(true_v, rel=2e-3)
    assert not rig.warnings


@pytest.mark.parametrize(("model", "into_50_ohm_v"), [("DG1022Z", 0.001), ("DG4162", 0.002)])
def test_a_floor_doubles_into_a_high_impedance(connect, model, into_50_ohm_v):
    rig = as_model(connect, "rigol-dg1000z", model, "rigol-dg1000z")
    rig.driver.open()
    assert rig.driver.accuracy.floor_v == 2 * into_50_ohm_v
