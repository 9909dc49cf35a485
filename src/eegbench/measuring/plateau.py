"""The height of an averaged edge: its plateaus extended, whatever filters it has passed.

Adding a multiple of the trace's own integral undoes a high-pass filter and leaves level plateaus,
so droop and left-over settling are one linear term. That extends both plateaus to the time that
halves the edge by area. What a low-pass filter leaves after the edge is unknown, so it is treated
as correlated noise that dies away. Several speeds and kinds of dying away are tried, and weighted
by their likelihood; their disagreement is part of the uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from eegbench.recordings.model import Samples

# Each tail: decay over one rise time, ringing relative to that decay, and whether it also comes
# before the edge, as it does behind a linear-phase filter.
_TAILS = np.array(
    [(decay, 0.35, 0) for decay in (0.8, 1.3, 2.0, 3.2)]
    + [(decay, 1.3, 0) for decay in (1.0, 1.6, 2.5)]
    + [(decay, 3.0, 0) for decay in (0.45, 0.75, 1.2)]
    + [(decay, 5.0, 1) for decay in (0.3, 0.7, 1.6)]
)
_DECAY, _RINGING, _TWO_SIDED = (column[:, None] for column in _TAILS.T)


@dataclass(frozen=True)
class Profile:
    """An averaged rising edge in bins. Times are in samples."""

    values: Samples
    scatter: Samples  # their covariance
    step: Samples  # what an edge of height 1 adds to each
    since: Samples  # from the last edge; infinite before the first
    until: Samples  # to the next edge, likewise
    rise: float  # the height over the steepest slope
    size: float  # roughly the height
    droop: Samples  # the trace's integral
    others: Samples  # rows of what else may be there, each at its likely size


@dataclass(frozen=True)
class Height:
    value: float
    noise: float
    model: float  # standard uncertainty from not knowing the filters
    plateau: Samples  # in each bin, the fit without the edge's tail
    droop_rate: float  # for each sample


def fit_height(profile: Profile, rate_hz: float, hum: Samples | None = None) -> Height:
    """`hum` has rows for hum that keeps step with the wave, and so may be in the average."""
    used = (profile.since > 0.3 * profile.rise + 0.4) & (profile.until > 0.8 * profile.rise + 0.3)
    if np.count_nonzero(used) < 2:
        used = (
            np.minimum(profile.since, profile.until)
            >= np.sort(np.minimum(profile.since, profile.until))[-2]
        )
    values, step = profile.values[used], profile.step[used]
    droop_size = 12 / rate_hz
    smooth = np.concatenate((profile.others, [droop_size * profile.droop]))
    scatter = profile.scatter[np.ix_(used, used)] + (5e-5 * profile.size) ** 2 * np.eye(values.size)
    covariance = _tails(profile, used) + (smooth[:, used].T @ smooth[:, used] + scatter)
    if hum is not None:
        covariance = np.concatenate((covariance, covariance + hum[:, used].T @ hum[:, used]))
    solved = np.linalg.solve(covariance, np.stack((step, values), axis=1)[None])
    information = solved[:, :, 0] @ step
    heights = solved[:, :, 0] @ values / information
    left = solved[:, :, 1] - heights[:, None] * solved[:, :, 0]
    misfit = left @ values
    cost = misfit + np.linalg.slogdet(covariance)[1] + np.log(information)
    weights = np.exp((cost.min() - cost) / 2)
    weights /= weights.sum()
    height = float(weights @ heights)
    excess = max(float(weights @ misfit) / max(values.size - 1, 1), 1.0)
    total = weights @ (excess / information + (heights - height) ** 2)
    gains = weights @ (solved[:, :, 0] / information[:, None])
    noise = float(gains @ scatter @ gains)
    shares = smooth[:, used] @ (weights @ left)
    return Height(
        height,
        float(np.sqrt(noise)),
        float(np.sqrt(max(total - noise, 0.0))),
        height * profile.step + shares @ smooth,
        float(-shares[-1] * droop_size),
    )


def _tails(profile: Profile, used: np.ndarray) -> Samples:
    since, until = (np.minimum(t[used] / profile.rise, 1e3) for t in (profile.since, profile.until))
    after = np.exp(-_DECAY * since)
    apart = np.minimum((since[:, None] - since) ** 2, 1e3)
    alike = np.exp(-np.minimum(0.5 * ((_DECAY * _RINGING) ** 2)[:, :, None] * apart, 50))
    tails = after[:, :, None] * after[:, None, :] * alike
    before = np.where(_TWO_SIDED, 0.5 * np.exp(-_DECAY * until), np.exp(-4.5 * until**2))
    diagonal = np.arange(since.size)
    tails[:, diagonal, diagonal] += before**2 + (0.002 * after) ** 2
    return np.asarray((0.35 * profile.size) ** 2 * tails)


def covariance_of_rows(rows: Samples, widths: Samples, freedom: int) -> Samples:
    """The covariance of a row of bins, from rows that have had their mean taken out.

    Hum and timing jitter are the few large components. The rest is spread evenly.
    """
    scale = np.sqrt(widths)
    scaled = rows * scale
    powers, shapes = np.linalg.eigh(scaled.T @ scaled / freedom)
    large = min(3, freedom // 3, widths.size // 3)
    small = widths.size - large
    even = max(powers[:small].sum(), 0.0) / small * freedom / (freedom - large)
    extra = np.maximum(powers[small:] - even, 0)
    covariance = even * np.eye(widths.size) + (shapes[:, small:] * extra) @ shapes[:, small:].T
    return np.asarray(covariance / np.outer(scale, scale))
