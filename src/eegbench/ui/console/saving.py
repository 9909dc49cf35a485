"""Saves a file that a user may have written by hand."""

from itertools import count
from pathlib import Path

from eegbench.disk import write_whole


def save_with_backup(path: Path, content: bytes) -> None:
    """What stood there goes to NAME.1.bak, NAME.2.bak and so on, with its comments."""
    if path.is_file() and (old := path.read_bytes()) != content:
        backups = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
        write_whole(next(each for each in backups if not each.exists()), old)
    write_whole(path, content)
