"""The GF-05's panel. It gives what the prompt's words select, whatever the engine meant."""

import math
import re
from dataclasses import replace

from eegbench.language.text import Text
from eegbench.procedure.step import Shape
from eegbench.rack.roles import Wave

_PLAIN: dict[str, Shape] = {"A": "sine", "B-": "square", "": "triangle"}  # in ROM 4
# By ROM and signal buttons: the wave, and the frequency setting that plays it in real time.
_EVOKED = {
    ("ВП2", ""): ("SSEPSHORT", 10),
    ("ВП2", "A"): ("SSEPLONG", 2),
    ("ВП2", "B"): ("VEPFLASH", 2),
    ("ВП1", "B"): ("AEPLONG", 2),
    ("ВП3", "A"): ("P300", 2),
}
_FACTORS = {"1:10": 0.1, "×2": 2.0}
_PANEL = re.compile(r"ROM «(.+?)».*Signal(.*)ЧАСТОТА(.*)РАЗМАХ(.*)")


def press(instruction: Text, meant: Wave) -> Wave | None:
    """The output once the operator has followed `instruction`.

    We do not have the ROMs. Where the words select the wave that was `meant`, its samples stand in
    for the ROM's, cut to 8 bits. Any other arbitrary wave is silence.
    """
    found = _PANEL.search(str(instruction))
    if found is None:
        return None
    rom = found[1]
    signal, dial, size = (re.findall("«(.+?)»", part) for part in found.groups()[1:])
    dial_hz = math.prod(_FACTORS.get(each) or float(each) for each in dial)
    volts = sum(float(each.replace(",", ".")) for each in size)
    buttons = "".join(signal)
    if rom == "4":
        return Wave(_PLAIN[buttons], volts, dial_hz)
    if rom == "ЭЭГ-7":
        name, hertz = "EEG7", dial_hz / 4
    else:
        name, real_time_hz = _EVOKED[rom, buttons]
        hertz = meant.frequency_hz * dial_hz / real_time_hz
    if meant.waveform is None or meant.waveform.name != name:
        return None
    stored = tuple(round(each * 127.5 - 0.5) / 127.5 + 1 / 255 for each in meant.waveform.samples)
    waveform = replace(meant.waveform, samples=stored)
    return Wave("arbitrary", volts, hertz, waveform, triggered="СБР" in str(instruction))
