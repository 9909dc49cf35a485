import datetime
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.inputs import files, routes
from eegbench.inputs.eut import Eut, Features
from eegbench.inputs.files import Answers, parse_answers, parse_eut, parse_rack, read_input
from eegbench.inputs.rack import Rack
from eegbench.inputs.toml_file import tables_in

EUT = """manufacturer = "Maker"
model = "M-1"
serial = "7"
channels = ["Fp1", "T3"]
time_constants = ["1 s"]
low_pass = ["70 Hz"]
"""
RACK = """[generator]
resource = "TCPIP::127.0.0.1::5025::SOCKET"
due = 2031-06-30
[relays.main]
driver = "numato"
port = "COM3"
count = 8
[routes.divider]
close = ["main:0"]
ratio = 1000.4
[routes.shorted]
close = ["main:2"]
"""
REFERENCE = (Path(__file__).parents[2] / "docs/reference/files.md").read_text("utf-8")


def refusal(parse, text):
    with pytest.raises(InputError) as caught:
        parse(text if isinstance(text, bytes) else text.encode(), "my.toml")
    assert all(line.startswith("my.toml: ") for line in str(caught.value).splitlines())
    return str(caught.value)


@pytest.mark.parametrize(
    ("maker", "encoding"),
    [
        *[("Société µ 脑电", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")],
        ("Société Générale", "cp1252"),
        ("Нейрософт, Иваново", "cp1251"),
        ("Деми Гамеро", "cp1251"),
        ("上海医疗器械厂", "gbk"),
    ],
)
def test_notepads_encodings(maker, encoding):
    text = EUT.replace("Maker", maker).replace("\n", "\r\n")
    assert parse_eut(text.encode(encoding), "f").manufacturer == maker


def test_an_ambiguous_code_page_matters_only_outside_comments(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    assert parse_eut(f"# à\n{EUT}".encode("cp1252"), "f").model == "M-1"
    message = refusal(parse_eut, EUT.replace("M-1", "à").encode("cp1252"))
    assert re.search("line 2: its encoding is ambiguous.*Save it as UTF-8", message)


def test_the_computers_own_code_page_decides(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp949")
    assert parse_eut(EUT.replace("M-1", "뇌파").encode("cp949"), "f").model == "뇌파"


def test_values_in_other_spellings():
    text = EUT.replace('"1 s"', '"۰٫۳ s", "1000 мс"').replace('"70 Hz"', '"Off"')
    eut = parse_eut(text.replace('"7"', "7").encode(), "f")
    assert (eut.time_constants, eut.low_pass, eut.serial) == ((0.3, 1), (math.inf,), "7")
    text = RACK.replace("1000.4", '"1000,4"').replace("= 8", "= ８")
    rack = parse_rack(text.replace("2031-06-30", "۲۰۳۱-۰۶-۳۰").encode(), "f")
    assert (rack.routes["divider"].ratio, rack.relays["main"].count) == (1000.4, 8)
    assert rack.generator.due == datetime.date(2031, 6, 30)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("serial", "serail", "serail: there is no such key here. Did you mean serial?"),
        ('serial = "7"', "", "serial: it is missing."),
        ('"7"', '" "', "serial: it must not be empty."),
        ('"7"', '"7\\n8"', "serial: it must be one line of text."),
        ('"1 s"', '"1 mV"', 'time_constants, item 1: "mV" is a unit of another kind'),
        ('"1 s"', "1", 'time_constants, item 1: 1 needs its unit: if it is in s, write "1 s"'),
        ('"1 s"', '"0 s"', '"0 s" must be from 0.001 to 1000 s'),
        ('"1 s"', '"1 s", "1000 ms"', "time_constants: items 1 and 2 are the same"),
        ('["1 s"]', '"1 s"', "time_constants: it must be a list"),
        ('"1 s"', "1 s", "line 5: "),
        ('"Fp1"', '"t7"', 'channels: "T3" is the same as "t7"'),
        ('"Fp1"', '"all"', '"all" is not a name'),
        ('"Maker"', "“Maker”", "line 1: .*straight quotes"),
        ('"Maker"', "Maker", "line 1: .*in quotes"),
        ('"Maker"', '"Maker', "line 1: .*closing straight quote"),
        ('"T3"]', '"T3"', "line 5: .*closing bracket"),
        ("", 'type = "ink"', 'type: it must be "digital" or "pen"'),
        ("", 'type = "pen"\nreadout = "export"', "A pen recorder exports nothing"),
        ("", "spectrum = True", "true or false, in lower case"),
        ("", 'model = "again"', "line 7: .*given twice"),
        ("", 'export_unit = "Hz"', "export_unit: .*not a unit of voltage"),
        ("", 'version = "1"', r"version: .*belongs under \[software\]"),
        ("", "[software]\nspectrum = true", "software.spectrum: .*belongs at the top"),
        ("", "[software]\nversion = 3.10", "software.version: it must be text"),
        ("", '[channel_map]\nFp9 = "1"', "channel_map.Fp9: .*Did you mean Fp1"),
        ("", '[channel_map]\nIn1 = "Fp1"', "channel's name on the left"),
        ("", '[channel_map]\nFp1 = "1"\nT7 = "1"', "the same label"),
    ],
)
def test_bad_eut_file(old, new, cause):
    message = refusal(parse_eut, EUT.replace(old, new) if old else EUT + new)
    assert cause in message or re.search(cause, message)
    assert len(message.splitlines()) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("routes.shorted", "routes.shortd", "routes.shortd: .*Did you mean shorted"),
        ("count", "cuont", "relays.main.cuont: .*Did you mean count"),
        ("[generator]", "[generater]", "Did you mean generator"),
        ("main:2", "main:8", "routes.shorted.close: .*8 relays, from 0 to 7"),
        ("main:2", "mian:2", r"\[relays.mian\].*Did you mean main"),
        ("main:2", "2", "a board and a relay"),
        ("main:2", "main:-1", "a board and a relay"),
        ("main:2", "main:0", "routes.shorted.close: the route divider closes the same relays"),
        ("ratio = 1000.4", "", "routes.divider.ratio: it is missing"),
        ("1000.4", "0.001", "routes.divider.ratio: it must be at least 1"),
        ("1000.4", "nan", "routes.divider.ratio: it must be"),
        ("1000.4", "true", "routes.divider.ratio: it must be a number"),
        ("1000.4", "1000,4", "line 10: .*decimal sign as a point"),
        ("1000.4", '"1,000"', "routes.divider.ratio: .*ambiguous"),
        ("", "ratio = 2", "routes.shorted.ratio: this route divides no signal"),
        ("2031-06-30", '"30.06.2031"', "generator.due: it must be a date, year first"),
        ("2031-06-30", "30/06/2031", "write a date as 2031-06-30"),
        ("2031-06-30", "1410-04-09", "Gregorian"),
        ("", '[voltmeter]\nresource = "tcpip0::127.0.0.1::5025::socket"', "the same address"),
        ("", '[relays.second]\nport = "com3"', "relays.second.port: relays.main has the same"),
        ("", '[voltmeter]\nresource = "a"\nport = "b"', "`resource and port`"),
        ("", '[lab]\nlogo = "C:\\lab\\logo.png"', "single quotes"),
        ("", '[lab.climate]\nhumidity = ["80 %", "30 %"]', "lowest value first"),
    ],
)
def test_bad_rack_file(old, new, cause):
    assert re.search(cause, refusal(parse_rack, RACK.replace(old, new) if old else RACK + new))


def test_boards_on_one_bus_share_its_port():
    rack = parse_rack(f'{RACK}[relays.second]\nport = "COM3"\nunit = 2'.encode(), "f")
    assert rack.relays["second"].address == rack.relays["main"].address


def test_every_problem_is_told_at_once():
    message = refusal(parse_answers, 'inspection = "ok"\n[conditions]\nhumidity = "120 %"')
    assert message.splitlines() == [
        'my.toml: inspection: it must be "pass" or "fail".',
        'my.toml: conditions.humidity: "120 %" must be from 0 to 100 %.',
    ]


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0", b"a = " + b"[" * 5000, b"\xff\xfea"])
def test_what_is_no_toml_file(data):
    assert re.search("not text|nested too deeply", refusal(parse_answers, data))


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_INPUT", 4)
    (tmp_path / "big").write_bytes(b"12345")
    for name, cause in (("", "a folder"), ("none", "no such file"), ("big", "larger than")):
        with pytest.raises(InputError, match=cause):
            read_input(tmp_path / name)


@given(
    st.sampled_from([(parse_eut, EUT), (parse_rack, RACK)]),
    st.integers(0, 200),
    st.integers(0, 12),
    st.binary(max_size=4) | st.sampled_from([b"[", b"{}", b"[[a]]\n", b"=", b"1", b'"', b".x"]),
)
def test_damage_gives_a_model_or_a_cause(kind, place, length, filler):
    parse, data = kind[0], kind[1].encode()
    try:
        assert isinstance(parse(data[:place] + filler + data[place + length :], "f"), Eut | Rack)
    except InputError as error:
        assert str(error).startswith("f: ")


def keys_of(model):
    for name, field in model.model_fields.items():
        inner = next(tables_in(field.annotation), None)
        yield from keys_of(inner) if inner and inner is not Features else [name]


@pytest.mark.parametrize(("title", "model"), [("Rack", Rack), ("EUT", Eut), ("Answers", Answers)])
def test_the_reference_lists_exactly_the_keys(title, model):
    section = REFERENCE.split(f"\n## {title} file\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"(?m)^\| (`[^|]*)\|", section))
    listed = {each.rpartition(".")[2] for each in re.findall(r"`([\w.]+)`", first_cells)}
    assert listed == set(keys_of(model))


def test_the_reference_lists_every_route():
    assert [name for name in routes.NAMES if f"`{name}`" not in REFERENCE] == []


def test_the_references_samples_load():
    samples = re.findall(r"(?s)```toml\n(.*?)```", REFERENCE)
    for parse, sample in zip((parse_rack, parse_eut, parse_answers), samples, strict=True):
        assert parse(sample.encode(), "f").model_fields_set


def test_a_keyword_may_be_in_any_case_or_width():
    keys = 'type = "Pen"\nreadout = "CHART."\nevoked = ["P300"]\n'
    eut = parse_eut((keys + EUT).encode(), "eut")
    assert (eut.type, eut.readout, eut.evoked) == ("pen", "chart", ("p300",))
    assert parse_answers('inspection = "Ｐａｓｓ"'.encode(), "answers").inspection == "pass"
