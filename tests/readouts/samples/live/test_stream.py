import numpy as np
import pytest

from eegbench.readouts.samples.live.stream import Block, is_whole

RATE_HZ, SECONDS = 256, 3


def block(*, lost=0, clock=1.0, chunk=1, jitter_s=0.0, seed=0):
    """As an outlet stamps: each chunk when it is pushed, and its samples back from there."""
    true_s = np.arange(int(SECONDS * RATE_HZ * clock) + lost) / (RATE_HZ * clock)
    true_s = np.delete(true_s, np.arange(300, 300 + lost))
    random = np.random.default_rng(seed)
    chunks = np.split(true_s, np.arange(chunk, len(true_s), chunk))
    stamps = [
        each[-1] + random.exponential(jitter_s) - np.arange(len(each))[::-1] / RATE_HZ
        for each in chunks
    ]
    return Block(np.concatenate(stamps), np.ones((len(true_s), 2)))


@pytest.mark.parametrize("clock", [0.9, 1.0, 1.1])
def test_one_lost_sample_shows_in_exact_stamps_whatever_the_clock(clock):
    assert is_whole(block(clock=clock), 0, SECONDS, RATE_HZ)
    assert not is_whole(block(clock=clock, lost=1), 0, SECONDS, RATE_HZ)


@pytest.mark.parametrize("seed", range(20))
def test_jitter_is_no_loss_but_a_lost_chunk_is(seed):
    stamped = {"chunk": 8, "jitter_s": 0.003, "seed": seed}
    assert is_whole(block(**stamped), 0, SECONDS, RATE_HZ)
    assert not is_whole(block(**stamped, lost=8), 0, SECONDS, RATE_HZ)


@pytest.mark.parametrize(("start_s", "stop_s"), [(-0.5, SECONDS), (0, SECONDS + 0.5)])
def test_a_block_that_does_not_reach_an_end_is_not_whole(start_s, stop_s):
    assert not is_whole(block(), start_s, stop_s, RATE_HZ)


def test_an_empty_block_is_not_whole():
    assert not is_whole(Block(np.empty(0), np.empty((0, 2))), 0, SECONDS, RATE_HZ)
