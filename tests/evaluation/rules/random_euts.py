"""Sound EUTs drawn at random, and the faults that each clause must find in them."""

import json
from dataclasses import dataclass, field

STANDARDS = ("jjg954", "oiml-r89", "isiri13125", "r50.2.087")
SITES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz Oz".split()  # noqa: SIM905
EVOKED = ("ssep_short", "ssep_long", "vep_flash", "aep_long", "p300")
# Ways of building a digital EEG that are no fault
CONVERTERS = ("step=0.5uV", "step=0.1uV", "offset=20mV", "input-range=400mV")
FILTERS = ("fir=0.25s", "low-pass=bessel", "low-pass=chebyshev", "low-pass=elliptic")
# Ways in which an export or an operator may let a sound EEG down
HINDRANCES = (
    *("raw-export=1", "one-filter=1", "step=15uV", "blocking=12s", "export-range=500uV"),
    *("missed-low-pass=30Hz", "missed-time-constant=0.3s"),
)


@dataclass
class Case:
    standard: str
    keys: dict  # of the EUT file
    kind: str = "initial"
    only: tuple = ()
    faults: list = field(default_factory=list)
    instruments: list = field(default_factory=list)

    @property
    def toml(self):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in self.keys.items())


def _some(draw, items, always=()):
    return [*(each for each in items if draw.random() < 0.4), *always]


def _units(values, unit):
    return [each if isinstance(each, str) else f"{each:g} {unit}" for each in dict.fromkeys(values)]


def sound_case(draw, standard):
    """Its widest filters suit the standard, and it has the channels that the standard asks for."""
    jjg, r89 = standard == "jjg954", standard in ("oiml-r89", "isiri13125")
    pen = draw.random() < (0.0 if jjg else 0.7 if r89 else 0.35)
    spectrum = not pen and not r89 and draw.random() < 0.5
    least = 14 if jjg and spectrum else 8
    keys = {"manufacturer": "Drawn", "model": "At random", "serial": "1", "spectrum": spectrum}
    keys["channels"] = SITES[: draw.choice([least, least, least + 1, 16, 20])]
    longest = draw.choice([1, 1, 2, 5] if pen else [1, 1, 2, 5, "off", "0.16 Hz"])
    keys["time_constants"] = _units(_some(draw, (0.03, 0.1, 0.3), [longest]), "s")
    # A pen's own inertia would move a cut-off above 70 Hz, and R 89 wants 90 % at 60 Hz.
    widest = "off" if pen else draw.choice([120, 150, "off"] if r89 else [70, 100, 120, "off"])
    keys["low_pass"] = _units(_some(draw, (15, 30, 35, 70), [widest]), "Hz")
    keys["calibrator"] = _units(_some(draw, (20, 50, 100, 200)), "µV") or False
    keys["calibrator_shape"] = draw.choice(["square", "square", "sine"])
    keys["calibrator_frequency"] = draw.choice(["1 Hz", "2 Hz", "5 Hz"])
    keys["time_marker"], keys["ohmmeter"] = (draw.random() < 0.5 for _ in range(2))
    keys["evoked"] = False if pen or jjg or r89 else _some(draw, EVOKED)[:2] or False
    keys["montages"] = draw.choice([["monopolar"], ["monopolar", "bipolar"]])
    case = Case(standard, keys | (_pen(draw) if pen else _digital(draw, widest, steep=not r89)))
    # A filter that rings fails R 89's overshoot, and EEG-7's limits unless it is far out.
    rings = jjg or (not r89 and widest == "off" and draw.random() < 0.7)
    if rings and not jjg:
        case.keys |= {"clinic.time_constant": keys["time_constants"][-1], "clinic.low_pass": "off"}
    if not pen:
        case.faults += ["noise=0.1uV"] * r89  # so that its widest band meets 5.3.14
        case.faults += draw.sample(CONVERTERS, draw.choice([0, 1]))
        case.faults += draw.sample(FILTERS, draw.choice([0, 1]) * rings)
    case.instruments += draw.choice([[], [], ["voltmeter=none"], ["rack=small"]])
    return case


def _pen(draw):
    return {
        "type": "pen",
        "readout": "operator",
        "sensitivities": _units(sorted(_some(draw, (2, 5, 50, 100, 200), (1, 10, 20))), "µV/mm"),
        "speeds": _units(sorted(_some(draw, (15, 60), [30])), "mm/s"),
    }


def _digital(draw, widest, steep):
    rates = [500, 512, 1000, 2000] + [200, 250, 256] * (widest in (70, "off") and steep)
    orders = [2] + [4, 8] * steep + [1] * (widest == "off")
    return {
        "readout": draw.choice(["export", "export", "export", "operator", "lsl"]),
        "export_filtered": draw.random() < 0.8,
        "sample_rate": f"{draw.choice(rates)} Hz",
        "low_pass_order": draw.choice(orders),
    }


def _pen_only(keys):
    return keys.get("type") == "pen"


def _exported(keys):
    return keys["readout"] == "export" and keys["export_filtered"]


def _finite(keys):
    return keys["time_constants"] != ["off"]


def _has(key):
    return lambda keys: keys[key]


# The fault, the clause that must find it, and what the EUT needs for that
_R89 = (
    ("gain=+25%", "5.3.1", None),
    ("gain=-12%", "5.3.2", None),
    ("inverted=1", "5.3.1", None),
    ("clock=+12%", "5.3.4", None),
    ("hysteresis=1.2mm", "5.3.5", _pen_only),
    ("calibrator=+10%", "5.3.6", _has("calibrator")),
    ("overshoot=30%", "5.3.7", _pen_only),
    ("time-constant=-30%", "5.3.8", _finite),
    ("bandwidth=20Hz", "5.3.9", None),
    ("input-impedance=0.4Mohm", "5.3.10", None),
    ("cmrr=60dB", "5.3.11", None),
    ("cmrr=30dB", "5.3.11", None),
    ("dead=1", "5.3.11", None),
    ("line-width=1mm", "5.3.12", _pen_only),
    ("drift=3mm", "5.3.13", _pen_only),
    ("noise=3uV", "5.3.14", None),
    ("gain=-100%", "5.3.14", None),
    ("crosstalk=8%", "5.3.15", None),
    ("ohmmeter=+30%", "5.3.16", _has("ohmmeter")),
    ("bias-current=0.5uA", "5.4", None),
    ("bias-current=5uA", "5.4", None),
    ("dead=1", "5.4", None),
)
FAULTS = {
    "jjg954": (
        ("gain=+25%", "5.2.4", None),
        ("gain=-95%", "5.2.4", None),
        ("copy=Fp1", "5.2.4", _exported),
        ("clock=+12%", "5.2.5", None),
        ("time-constant=-60%", "5.2.6", _finite),
        ("bandwidth=12Hz", "5.2.7", None),
        ("spectrum-gain=+30%", "5.2.8", _has("spectrum")),
        ("spectrum-frequency=+15%", "5.2.9", _has("spectrum")),
        ("noise=6uV", "5.2.10", None),
        ("dead=1", "5.2.10", None),
        ("gain=-100%", "5.2.10", None),
        ("cmrr=60dB", "5.2.11", None),
        ("dead=1", "5.2.11", None),
        ("rectification=400uV", "5.2.11", None),
        ("polarization=-15%", "5.2.12", None),
        ("input-range=187mV", "5.2.12", None),
    ),
    "oiml-r89": _R89,
    "isiri13125": _R89,
    "r50.2.087": (
        ("ohmmeter=+50%", "8.4.1", lambda keys: keys["ohmmeter"] and not _pen_only(keys)),
        ("calibrator=+20%", "8.4.1.1", _has("calibrator")),
        ("gain=+60%", "8.4.1.2", None),
        ("gain=-60%", "8.4.1.2", None),
        ("inverted=1", "8.4.1.2", None),
        ("clock=+12%", "8.4.1.2", None),
        ("noise=6uV", "8.4.1.3", None),
        ("gain=-100%", "8.4.1.3", None),
        ("spectrum-gain=+60%", "8.4.1.4", _has("spectrum")),
        ("spectrum-frequency=+25%", "8.4.1.4", _has("spectrum")),
        ("gain=+60%", "8.4.2.2", _has("evoked")),
    ),
}
SHARED_BY_ALL_CHANNELS = ("clock",)


def faults_for(case):
    """Each as (fault, clause)."""
    table = FAULTS[case.standard]
    return [(fault, clause) for fault, clause, needs in table if not needs or needs(case.keys)]
