import errno

import pytest

from eegbench.errors import InputError
from eegbench.record.entries import Began, Trouble
from eegbench.record.journal import EvidenceError, Journal


@pytest.fixture
def path(tmp_path):
    journal = Journal(tmp_path / "journal.jsonl")
    journal.append(Began(run_id="r", version="1", standard="s", kind="initial", files={}))
    for cause in ("first", "второй\nline", "third"):
        journal.append(Trouble(instrument="generator", cause=cause))
    return journal.path


def causes(path):
    return [entry.cause for entry in Journal(path).entries[1:]]


def test_entries_come_back_as_written(path):
    assert causes(path) == ["first", "второй\nline", "third"]


def test_a_change_to_any_byte_is_noticed(path):
    original = path.read_bytes()
    for place in range(len(original) - 1):
        path.write_bytes(original[:place] + bytes([original[place] ^ 1]) + original[place + 1 :])
        with pytest.raises(EvidenceError, match="line"):
            Journal(path)


@pytest.mark.parametrize("order", [(0, 2, 3), (0, 2, 1, 3), (0, 1, 1, 2, 3), (1, 2, 3)])
def test_a_line_removed_moved_or_doubled_is_noticed(path, order):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[index] for index in order))
    with pytest.raises(EvidenceError):
        Journal(path)


@pytest.mark.parametrize("lost", [1, 2, 30, 120])
def test_a_torn_last_line_is_dropped_and_the_journal_goes_on(path, lost):
    path.write_bytes(path.read_bytes()[:-lost])
    journal = Journal(path)
    assert journal.torn
    journal.append(Trouble(instrument="generator", cause="after"))
    assert causes(path) == ["first", "второй\nline", "after"]


def test_an_entry_that_a_full_disk_interrupted_does_not_spoil_the_next(path, mocker):
    journal = Journal(path)
    failing = mocker.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left"))
    with pytest.raises(OSError, match="No space"):
        journal.append(Trouble(instrument="generator", cause="cut"))
    path.write_bytes(path.read_bytes()[:-9])
    mocker.stop(failing)
    journal.append(Trouble(instrument="generator", cause="after"))
    assert causes(path)[-2:] == ["third", "after"]


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    began = Began(format=99, run_id="r", version="9", standard="s", kind="initial", files={})
    Journal(tmp_path / "j").append(began)
    with pytest.raises(InputError, match="later eegbench"):
        Journal(tmp_path / "j")


def test_changed_line_ends_are_named_as_the_cause(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    with pytest.raises(EvidenceError, match="CRLF"):
        Journal(path)
