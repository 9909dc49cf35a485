import gc
from collections import defaultdict
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="also run the long sweeps")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--exhaustive"):
        return
    cases, kept, left = defaultdict(count), [], []
    for item in items:
        long = item.get_closest_marker("exhaustive") or (
            item.get_closest_marker("sampled") and next(cases[item.function]) % 3
        )
        (left if long else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


def pytest_collection_finish(session):
    """What is imported lives to the end, so the garbage collector need not search it again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def public_recordings():
    """The folder of third-party recordings, which is not part of the project."""
    folder = SHARED / "recordings"
    if not folder.is_dir():
        pytest.skip("the third-party recordings are not beside the checkout")
    return folder
