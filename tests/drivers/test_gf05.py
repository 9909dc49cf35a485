"""The GF-05's prompts, against the buttons that R 50.2.087 prints."""

import pytest

from eegbench.errors import RackError
from eegbench.inputs.rack import GeneratorEntry
from eegbench.procedure.step import Waveform
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import Context, HandSetting, Wave
from eegbench_drivers.generators.gf05 import FREQUENCIES, GF05, LEVELS, instruction
from eegbench_simulators.evoked.gf05 import press


def rom(name, volts, hertz):
    return Wave("arbitrary", volts, hertz, Waveform(name, (0.0, 0.5, -0.5)), name != "EEG7")


@pytest.mark.parametrize(
    ("wave", "name", "signal", "dial", "size"),
    [
        (Wave("square", 10, 2.5), "4", "«B» + «-»", "«25» + «1:10»", "«1,0» + «4,0» + «5,0»"),
        (Wave("sine", 0.4, 2.5), "4", "«A»", "«25» + «1:10»", "«0,4»"),
        (Wave("triangle", 0.5, 10), "4", "none", "«10»", "«0,5»"),
        (rom("EEG7", 3, 0.5), "ЭЭГ-7", "none", "«2»", "«1,0» + «2,0»"),
        (rom("EEG7", 6, 1), "ЭЭГ-7", "none", "«40» + «1:10»", "«1,0» + «5,0»"),
        (rom("EEG7", 1, 3), "ЭЭГ-7", "none", "«60» + «1:10» + «×2»", "«1,0»"),
        (rom("SSEPSHORT", 0.2, 10), "ВП2", "none", "«10»", "«0,2»"),
        (rom("SSEPLONG", 0.2, 2), "ВП2", "«A»", "«2»", "«0,2»"),
        (rom("VEPFLASH", 10, 2), "ВП2", "«B»", "«2»", "«1,0» + «4,0» + «5,0»"),
        (rom("AEPLONG", 0.2, 2), "ВП1", "«B»", "«2»", "«0,2»"),
        (rom("P300", 0.2, 1 / 0.44), "ВП3", "«A»", "«2»", "«0,2»"),
    ],
)
def test_the_prompt_names_the_printed_rom_and_buttons(wave, name, signal, dial, size):
    words = str(instruction(wave))
    assert f"ROM «{name}»" in words
    assert f"Signal: {signal}." in words
    assert f"Hz): {dial}." in words
    assert f"V): {size}." in words
    assert ("СБР" in words) == wave.triggered
    given = press(instruction(wave), wave)
    assert (given.shape, given.triggered) == (wave.shape, wave.triggered)
    assert given.frequency_hz == pytest.approx(wave.frequency_hz)


def test_the_buttons_of_every_level_and_frequency_add_up():
    for volts in LEVELS:
        for hertz in FREQUENCIES:
            wave = Wave("sine", volts, hertz)
            given = press(instruction(wave), wave)
            assert (given.amplitude_v, given.frequency_hz) == pytest.approx((volts, hertz))


def test_the_wrong_rom_does_not_give_the_wave():
    assert press(instruction(rom("AEPLONG", 0.2, 2)), rom("VEPFLASH", 0.2, 2)) is None


@pytest.mark.parametrize(
    ("asked", "given"), [(3.004, 3), (10.05, 10), (0.16, 0.2), (1.2, 1), (12, 12), (0.02, 0.02)]
)
def test_a_level_moves_to_the_nearest_only_within_the_range(asked, given):
    assert GF05.nearest(Wave("sine", asked, 10)).amplitude_v == given


@pytest.mark.parametrize(
    ("wave", "reason"),
    [
        (Wave("dc", 1, 0), "no ROM"),
        (rom("OWN", 1, 2), "no ROM"),
        (Wave("sine", 1, 2, triggered=True), "no ROM"),
        (Wave("sine", 1, 7), "7 Hz"),
        (Wave("sine", 1.1, 10), "levels"),
        (Wave("sine", 1, 10, balanced=True), "one channel"),
    ],
)
def test_what_the_panel_cannot_give_is_refused(wave, reason):
    assert reason in str(GF05.refusal(wave))
    generator, asked = by_hand()
    with pytest.raises(RackError, match=reason):
        generator.play(wave)
    assert not asked


def test_its_accuracy_covers_table_2():
    for volts in LEVELS:
        printed = 9.5 if volts < 0.1 else 3 if volts < 0.3 else 1 if volts == 1 else 1.5
        assert GF05.accuracy.percent + 100 * GF05.accuracy.floor_v / volts >= printed


def by_hand():
    asked = []
    context = Context("generator", VirtualClock(), print, lambda *prompt: asked.append(prompt))
    return GF05(GeneratorEntry(), context), asked


def test_it_asks_the_operator_and_is_safe_only_once_switched_off():
    generator, asked = by_hand()
    assert generator.open().model == "GF-05"
    generator.prepare()
    generator.play(wave := Wave("sine", 2, 5))
    assert not generator.make_safe()
    generator.off()
    assert generator.make_safe()
    assert [setting for _, setting in asked] == [
        HandSetting("generator", wave),
        HandSetting("generator", None),
    ]
    assert "СЕТЬ" in str(asked[1][0])
