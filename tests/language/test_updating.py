import pytest

from eegbench.errors import InputError
from eegbench.language.text import LANGUAGES, Text
from eegbench.translating.catalogues import messages_in, read_worksheet, update, worksheet_text

NEW = 'At 37 % of "{size}"\n'
SOURCE = {"Pass": ["a.py"], NEW: ["b.py"]}
IMPORT = "from eegbench.language.text import Text\n"


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def test_extraction_finds_nested_and_joined_messages(tmp_path):
    code = IMPORT + 'Text("a {b}" " c", b=Text("d") if x else f(Text("e")), g=f"{h}")'
    assert list(messages_in(written(tmp_path / "a.py", code))) == ["a {b} c", "d", "e"]


def test_extraction_leaves_another_library_alone(tmp_path):
    assert not list(messages_in(written(tmp_path / "a.py", "from rich.text import Text\nText(x)")))


@pytest.mark.parametrize("call", ['Text(f"a {b}")', "Text(name)", 'Text("a" if b else "c")'])
def test_extraction_refuses_a_message_made_at_run_time(tmp_path, call):
    with pytest.raises(InputError, match=r"a\.py, line 2"):
        list(messages_in(written(tmp_path / "a.py", IMPORT + call)))


def test_worksheet_goes_round(tmp_path):
    for language in LANGUAGES[1:]:
        old = 'msgid "Pass"\nmsgstr "kept"\n\nmsgid "Unused"\nmsgstr "dropped"\n'
        written(tmp_path / f"{language}.po", old)
    blank = worksheet_text(update(SOURCE, {}, tmp_path))
    assert "Pass" not in blank
    sheet = written(tmp_path / "todo.toml", blank.replace('fr = ""', 'fr = "À 37 % de {size}"'))
    assert update(SOURCE, read_worksheet(sheet, SOURCE), tmp_path) == {
        NEW: {"zh": "", "ru": "", "fa": ""}
    }
    french = (tmp_path / "fr.po").read_text(encoding="utf-8")
    assert "kept" in french and "À 37 % de {size}" in french and "dropped" not in french
    update(SOURCE, {}, tmp_path)
    assert (tmp_path / "fr.po").read_text(encoding="utf-8") == french


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[Pass]\nfr = "{size}"', "placeholders"),
        ('[Pass]\nfr = "{"', "placeholders"),
        ('[Pass]\nde = "Gut"', "fr, zh, ru, fa"),
        ('[Gone]\nfr = "Parti"', "no such message"),
        ('Pass = "Conforme"', "table"),
        ("[Pass", "todo.toml"),
    ],
)
def test_bad_worksheet_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_worksheet(written(tmp_path / "todo.toml", text), SOURCE)


def test_render_wraps_each_value_that_is_no_message():
    text = Text("{label} on {channel}", label=Text("at most {value}", value=3), channel="C3")
    assert text.render("en", lambda value: f"<{value}>") == "at most <3> on <C3>"
