"""Every error that a user can meet is a `Text`, and is shown in the user's language."""

import ast
import re
from pathlib import Path

import pytest

from eegbench.errors import RackError
from eegbench.language.text import Text
from eegbench.record import entries
from eegbench.translating.catalogues import PACKAGES
from eegbench.ui.cli.main import COMMANDS, application, execute

ROOT = Path(__file__).parents[2]
PROSE = re.compile(r"(?<![-\w])[A-Za-z]{2,}[,:]? [a-z]{2,}\b")
COMMAND = re.compile(r"pip |eegbench |export ")


def name_of(call):
    return getattr(call.func, "attr", None) or getattr(call.func, "id", None)


def users_errors(trees):
    """BenchError and all that derive from it, but for CallError, which is for programmers."""
    classes = [n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    found = {"BenchError"}
    for _ in range(5):
        found |= {each.name for each in classes if found & set(map(ast.unparse, each.bases))}
    return found - {"CallError"}


def is_a_string(node):
    """Whether it gives a plain string, in which nothing can be translated any more."""
    match node:
        case ast.Constant(str()) | ast.JoinedStr():
            return True
        case ast.Call():
            return name_of(node) in ("str", "join", "format", "render")
        case ast.BinOp(one, _, other) | ast.IfExp(_, one, other):
            return is_a_string(one) or is_a_string(other)
    return False


def holds_english(node):
    """Whether one of a Text's values is a phrase in English."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return bool(PROSE.search(node.value) and not COMMAND.match(node.value))
    is_text = isinstance(node, ast.Call) and name_of(node) == "Text"
    return any(map(holds_english, node.keywords if is_text else ast.iter_child_nodes(node)))


def untranslatable(tree, errors):
    """The lines that make an error of a plain string, at once or by way of a variable.

    A parser gives its cause in a ValueError, so that counts in any module that has messages.
    """
    imported = {n.name for n in ast.walk(tree) if isinstance(n, ast.alias)}
    makers = errors | {"fault", "failure"}  # the last two are the drivers'
    makers |= {"ValueError"} if imported & {"Text", *errors} else set()
    for scope in (n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)):
        nodes = list(ast.walk(scope))
        assigned = [n for n in (*tree.body, *nodes) if isinstance(n, ast.Assign)]
        for call in (n for n in nodes if isinstance(n, ast.Call)):
            if name_of(call) in makers:
                causes = call.args[name_of(call) == "RackError" :]
                names = {each.id for each in causes if isinstance(each, ast.Name)}
                causes += [n.value for n in assigned if ast.unparse(n.targets[0]) in names]
                if any(is_a_string(each) or holds_english(each) for each in causes):
                    yield call.lineno


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ('raise InputError("No.")', True),
        ('raise InputError(f"{path}: {error}")', True),
        ('cause = f"{a}."; raise RackError(name, cause)', True),
        ('raise self.link.failure(Text("It broke."), "Try again.")', True),
        ('raise InputError(Text("{a}", a="it is empty"))', True),
        ('raise ValueError("too long")', True),
        ('raise RackError("generator", Text("It is {a}.", a=f"{volts} V"))', False),
        ('raise CallError("rate must be above 0.")', False),
    ],
)
def test_the_search_finds_what_it_looks_for(code, found):
    tree = ast.parse(f"from a import Text\ndef f(): {code}")
    assert any(untranslatable(tree, {"InputError", "RackError"})) == found


def test_no_error_is_made_of_a_plain_string():
    files = [path for name in PACKAGES for path in ROOT.glob(f"[sd]*/{name}/**/*.py")]
    # The tool that updates the catalogues is for programmers, and cannot rely on them.
    trees = {p: ast.parse(p.read_bytes()) for p in files if p.parent.name != "translating"}
    errors = users_errors(trees.values())
    assert {"InputError", "RackError", "Stopped", "NoAnswer"} <= errors
    trees = {
        p: tree
        for p, tree in trees.items()
        if re.search(rb"Error|fault\(|failure\(|raise ", p.read_bytes())
    }
    found = [f"{p}:{line}" for p, tree in trees.items() for line in untranslatable(tree, errors)]
    assert not found, "Raise it with a Text, or as a CallError if only a programmer can meet it."


def test_every_command_that_takes_input_takes_a_language():
    commands = {each.name: each.callback for each in application().registered_commands}
    assert [name for name in COMMANDS if "lang" not in commands[name].__annotations__] == [
        "standards"
    ]


@pytest.mark.parametrize(
    "command",
    [
        "measure a.edf --as sine --band 1",
        "signal sine a.txt",
        "signal sine a.edf --rate 3",
        "check",
        "init --small-box --reference-box",
        "runs . --since 3",
        "plan jjg954",
        "run jjg954 --simulate --fault gain=1e9%",
        "analyze . --at 3",
    ],
)
def test_the_command_line_refuses_in_russian(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert execute([*command.split(), "--lang", "ru"]) == 2
    said = re.sub(r"`.*?`", "", capsys.readouterr().err)
    assert re.search("[а-я]{4}", said) and not PROSE.search(said.removeprefix("eegbench: "))


def test_the_journal_keeps_the_cause_of_an_ending_translatable():
    cause = Text("relay {n} reads back open where it was set closed.", n=3)
    ended = entries.Ended.because("error", RackError("relays.main", cause).words)
    stored = entries.ENTRY.validate_json(ended.model_dump_json())
    assert stored.reason == "relays.main: relay 3 reads back open where it was set closed."
    assert "реле 3" in stored.words.render("ru")
    assert entries.Ended(how="error", reason="As it was stored.").words == "As it was stored."
