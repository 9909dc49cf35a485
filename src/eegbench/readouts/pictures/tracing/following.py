"""Follows each pen across the page, through the runs of ink that it may have drawn."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from eegbench.readouts.pictures.tracing.ink import Indices, Runs
from eegbench.readouts.pictures.tracing.model import Lengths, Scale

Costs = NDArray[np.float32]

SHORTEST_MM = 4.0  # of a piece at the end of a trace
LETTER_MM = (7.0, 4.5)  # ink that fits in this box is writing or dirt, where longer lines exist
TOUCH_MM = 0.4  # about a shared run, in which loose ink may be either pen's
THIN_MM = 1.0
PLAIN_MM = 12.0  # a taller run may be an edge that meets the neighbour's
OVERHANG_MM = 0.9  # by which a pen's arc makes a trace double back
WIDEST_PITCH_MM = 60.0
# Costs of a path. Each millimetre that it lies a whole pitch from its place costs ASTRAY.
ASTRAY, UNSEEN, LETTER = 4.0, 3.8, 0.8
JUMP = 2.0  # at most, for a gap between two columns: fast edges may leave no ink
LOST = 0.3  # for losing the line or finding it again
MIDWAY = 6.0  # more, for leaving a line that goes on, and for joining one that began earlier
LEADS_ON_MM = 2.0  # a shorter spur is a faint edge, or a pen's arc
ALONG = np.pad(np.ones((1, 3)), ((1, 1), (0, 0)))  # joins neighbouring columns of one pen


class Follower:
    def __init__(self, runs: Runs, columns: Indices, scale: Scale) -> None:
        """`columns` are those of the picture that no rule covers. The runs count only these."""
        self._runs, self._columns, self._width, self._scale = runs, columns, columns.size, scale
        self._centre = (runs.top + runs.bottom) / 2
        self._span = float(runs.bottom.max(initial=0)) + 1000  # keeps columns apart in one key
        self._taken = np.zeros(0, np.intp)  # the runs that `edges` gave to some pen
        self._links = self._touching()
        self._letters = self._small()
        self._goes_on = self._leads_on(*self._links)
        self._began = self._leads_on(*self._links[::-1])

    def baselines(self, wanted: int | None = None) -> Lengths:
        """From the columns that cross as many lines as most do, or as are wanted."""
        runs, keep = self._runs, ~self._letters
        counts = np.bincount(runs.column[keep], minlength=self._width)
        often = np.bincount(counts, minlength=(wanted or 0) + 2)
        often[0] = 0
        count = int(np.argmax(often))
        if wanted and often[wanted] >= 0.2 * often[count]:
            count = wanted
        if often[count] < max(0.04 * self._width, 0.1 * often.sum()):
            return np.zeros(0)
        ranked = self._centre[keep & (counts[runs.column] == count)].reshape(-1, count)
        return np.asarray(np.percentile(ranked, (25, 50, 75), axis=0).mean(axis=0))

    def edges(self, baselines: Lengths) -> tuple[Lengths, Lengths]:
        """Pens × columns. Where two pens share a run, the edges between them are unknown."""
        runs, path = self._runs, self._paths(baselines)
        # A plain line on two paths is the nearer pen's: the other has lost its own.
        thin = (runs.bottom - runs.top)[path] < THIN_MM * self._scale.y_px_mm
        both = (path[1:] == path[:-1]) & thin[1:]
        both &= ~self._met(path)
        lower = self._centre[path[1:]] > (baselines[1:] + baselines[:-1])[:, None] / 2
        path[:-1][both & lower] = path[1:][both & ~lower] = -1
        top = np.where(path >= 0, runs.top[path], np.nan)
        bottom = np.where(path >= 0, runs.bottom[path], np.nan)
        owner = self._owners(path)
        own = np.flatnonzero((owner >= 0) & ~self._letters)
        self._taken = np.union1d(own, path[path >= 0])
        np.fmin.at(top, (owner[own], runs.column[own]), runs.top[own])
        np.fmax.at(bottom, (owner[own], runs.column[own]), runs.bottom[own])
        shared = (path[1:] == path[:-1]) & (path[1:] >= 0)
        shared = ndimage.maximum_filter1d(shared, round(TOUCH_MM * self._scale.x_px_mm) | 1, axis=1)
        shared |= self._may_have_crossed(shared, (top + bottom) / 2, np.diff(baselines)[:, None])
        top[1:][shared] = bottom[:-1][shared] = np.nan
        for pen, taken in enumerate(path):
            first, last = self._extent(taken)
            for edge in (top, bottom):
                edge[pen, :first] = edge[pen, last + 1 :] = np.nan
        return top, bottom

    def fit(self, top: Lengths, bottom: Lengths) -> float:
        """The share of the ink that these traces hold, times the share of them that is inked."""
        runs, inked = self._runs, np.isfinite(np.fmax(top, bottom))
        if not inked.any():
            return 0.0
        columns = np.flatnonzero(inked.any(axis=0))
        heights = (runs.bottom - runs.top) * ~self._letters
        held = heights[self._taken].sum() / max(heights.sum(), 1)
        return float(held * inked[:, columns[0] : columns[-1] + 1].mean())

    def _met(self, path: Indices) -> NDArray[np.bool_]:
        """Where neighbours share a run that each has reached along a line of its own."""
        runs, before = self._runs, np.roll(path, 1, axis=1)
        gaps = np.maximum(
            runs.top[path] - runs.bottom[before], runs.top[before] - runs.bottom[path]
        )
        led = (gaps < 1) & (before >= 0) & self._began[before]
        shared = (path[1:] == path[:-1]) & (path[1:] >= 0)
        labels = ndimage.label(shared, ALONG)[0]
        joins = shared & led[1:] & led[:-1] & (before[1:] != before[:-1])
        return np.isin(labels, labels[joins])

    def _may_have_crossed(
        self, shared: NDArray[np.bool_], centres: Lengths, pitches: Lengths
    ) -> NDArray[np.bool_]:
        """Where neighbours meet and then keep close together, either line may be either's."""
        close = np.diff(centres, axis=0) < 0.6 * pitches
        # Edges that all run into each other are taken for a rule, which hides the meeting.
        leaps = np.abs(np.diff(centres, prepend=np.nan)) * (np.diff(self._columns, prepend=0) > 1)
        met = shared | (close & (np.fmin(leaps[1:], leaps[:-1]) > 0.5 * pitches))
        labels = ndimage.label(close | shared, ALONG)[0]
        return np.isin(labels, labels[met])

    def _extent(self, taken: Indices) -> tuple[int, int]:
        """The first and last column of a path, without labels and scale bars beyond the trace."""
        solid = np.flatnonzero((taken >= 0) & ~self._letters[taken])
        top, bottom = self._runs.top[taken[solid]], self._runs.bottom[taken[solid]]
        ruled = np.diff(self._columns[solid]) > np.diff(solid)
        breaks = ruled | (np.diff(solid) > self._scale.x_px_mm)
        parts = np.split(np.arange(solid.size), 1 + np.flatnonzero(breaks))
        long = [each for each in parts if each.size > SHORTEST_MM * self._scale.x_px_mm]
        if 2 * sum(map(len, long)) <= np.count_nonzero(taken >= 0):
            return 0, self._width
        first, last = long[0][0], long[-1][-1]
        # A short end that no ink joins to the rest, at a level that the rest never comes near.
        reach, short = SHORTEST_MM * self._scale.y_px_mm, (last - first) // 10
        inner = slice(first + short, last + 1 - short)
        beyond = (top > bottom[inner].max() + reach) | (bottom < top[inner].min() - reach)
        leaps = np.flatnonzero(np.maximum(top[1:] - bottom[:-1], top[:-1] - bottom[1:]) > reach)
        first = max([first, *(i + 1 for i in leaps if i < inner.start and beyond[i])])
        last = min([last, *(i for i in leaps if i >= inner.stop - 1 and beyond[i + 1])])
        return int(solid[first]), int(solid[last])

    def _touching(self) -> tuple[Indices, Indices]:
        """Pairs of runs that touch, in neighbouring columns."""
        runs = self._runs
        here, following = runs.column * self._span, (runs.column + 1) * self._span
        first = np.searchsorted(here + runs.bottom, following + runs.top - 1)
        count = (np.searchsorted(here + runs.top, following + runs.bottom + 1) - first).clip(0)
        left = np.repeat(np.arange(count.size), count)
        return left, first[left] + np.arange(left.size) - (np.cumsum(count) - count)[left]

    def _small(self) -> NDArray[np.bool_]:
        runs, size = self._runs, self._runs.column.size
        graph = coo_array((np.ones(self._links[0].size, bool), self._links), shape=(size, size))
        count, blot = connected_components(graph, directed=False)
        extents = []
        for low, high in ((runs.column, runs.column), (runs.top, runs.bottom)):
            least, most = np.full(count, np.inf), np.full(count, -np.inf)
            np.minimum.at(least, blot, low.astype(float))
            np.maximum.at(most, blot, high.astype(float))
            extents.append((most - least)[blot])
        small = (extents[0] < LETTER_MM[0] * self._scale.x_px_mm) & (
            extents[1] < LETTER_MM[1] * self._scale.y_px_mm
        )
        # A piece of trace crosses each column once, and a word several times.
        crossings = np.bincount(blot)[blot] / (extents[0] + 1)
        small &= (extents[0] < SHORTEST_MM * self._scale.x_px_mm) | (crossings > 1.3)
        specks = small & (extents[0] < 0.4 * self._scale.x_px_mm)
        dots = specks & (extents[0] > 0.15 * self._scale.x_px_mm)
        if np.count_nonzero(dots) > max(int(np.count_nonzero(~specks)), self._width):
            return np.asarray(specks & ~dots)  # the crests are all that a fast wave has left
        # Where fast edges leave no ink, a trace is small pieces too: flat ones, or all along.
        rows = (self._centre / (2 * self._scale.y_px_mm)).astype(int)
        cells = (runs.column / (LETTER_MM[0] * self._scale.x_px_mm)).astype(int)
        inked = np.zeros((rows.max(initial=0) + 1, cells.max(initial=0) + 1), bool)
        inked[rows[small & ~specks], cells[small & ~specks]] = True
        all_along = inked.sum(axis=1) > 0.85 * np.unique(cells[~specks]).size
        tall = extents[1] > 1.2 * self._scale.y_px_mm
        return np.asarray(specks | (small & tall & ~all_along[rows]))

    def _common_swing(self, baselines: Lengths) -> Lengths:
        """In each column, the deflection that most pens share, as they do under a test signal.

        It tells a pen from its neighbour when both are nearer to the other's baseline.
        """
        bin_px, reach, pens = 0.7 * self._scale.y_px_mm, 64, baselines.size
        near = np.searchsorted(baselines, self._centre)[:, None] + np.arange(-4, 4)
        bins = np.rint((self._centre[:, None] - baselines[near.clip(0, pens - 1)]) / bin_px)
        valid = (near >= 0) & (near < pens) & (np.abs(bins) <= reach)
        size = 2 * reach + 1
        cells = (self._runs.column[:, None] * size + bins.astype(int) + reach)[valid]
        votes = np.bincount(cells, minlength=self._width * size).reshape(self._width, size)
        votes = votes[:, :-2] + votes[:, 1:-1] + votes[:, 2:]
        swings = np.arange(1 - reach, reach)
        best = np.argmax(votes - np.abs(swings) / size, axis=1)
        agreed = votes[np.arange(self._width), best] >= max(2, 0.55 * pens)
        return np.where(agreed, swings[best] * bin_px, 0.0)

    def _paths(self, baselines: Lengths) -> Indices:
        """Pens × columns: the run that each pen takes on its cheapest path, or -1."""
        runs, px_mm = self._runs, self._scale.y_px_mm
        pitch = float(np.diff(baselines).min(initial=WIDEST_PITCH_MM * px_mm))
        pitch = max(pitch, 0.8 * float(np.median(np.diff(baselines))) if baselines.size > 1 else 0)
        expected = baselines + self._common_swing(baselines)[:, None]
        choices = self._choices(baselines, expected)
        top, bottom = runs.top[choices].astype(np.float32), runs.bottom[choices].astype(np.float32)
        top[runs.column[choices] != np.arange(self._width)[:, None, None]] = np.inf

        def away(row: Lengths) -> Lengths:
            return np.asarray(np.maximum(top - row, row - bottom).clip(0) / pitch)

        astray = np.minimum(away(expected[..., None]), away(baselines[:, None]) + 0.1)
        costs = _and_none(ASTRAY * astray + LETTER * self._letters[choices], UNSEEN)
        states = _cheapest(costs / self._scale.x_px_mm, self._moves(choices, top, bottom))
        return np.take_along_axis(_and_none(choices, -1), states[..., None], axis=2)[..., 0].T

    def _choices(self, baselines: Lengths, expected: Lengths) -> Indices:
        """Columns × pens × runs: the nearest, and the nearest long lines, which dirt may hide."""
        keys = self._runs.column * self._span + self._centre
        columns = np.arange(self._width)[:, None] * self._span
        every, long = np.arange(keys.size), np.flatnonzero(self._goes_on | self._began)
        long, found = long if long.size else every, []
        for among, rows, each in (
            (every, baselines, 2),
            (every, expected, 1),
            (long, baselines, 1),
        ):
            near = np.searchsorted(keys[among], columns + rows)[..., None] + np.arange(-each, each)
            found.append(among.take(near, mode="clip"))
        return np.concatenate(found, axis=2)

    def _moves(self, choices: Indices, top: Costs, bottom: Costs) -> Costs:
        """From × to × columns × pens: the cost of going on to the next column.

        The short axes come first, because NumPy is quick only along a long last one.
        """
        choices = np.moveaxis(choices, 2, 0).copy()
        top, bottom = (np.moveaxis(each, 2, 0).copy() for each in (top, bottom))
        gaps = np.maximum(top[:, 1:] - bottom[:, None, :-1], top[:, None, :-1] - bottom[:, 1:])
        apart = gaps > 1
        # What was taken for a rule may be an edge of all pens, beyond which they have moved.
        midway = np.float32(MIDWAY) * (np.diff(self._columns) == 1)[:, None]
        leaving = midway * (self._goes_on[choices[:, :-1]] & ~apart.all(axis=1))
        joining = midway * (self._began[choices[:, 1:]] & ~apart.all(axis=0))
        count = len(choices)
        moves = np.zeros((count + 1, count + 1, *gaps.shape[2:]), np.float32)
        moves[:count, :count] = (2 * gaps / self._scale.y_px_mm).clip(0, JUMP)
        moves[:count, :count] += apart * (leaving[:, None] + joining)
        moves[:count, count], moves[count, :count] = LOST + leaving, LOST + joining
        return moves

    def _leads_on(self, source: Indices, target: Indices) -> NDArray[np.bool_]:
        """Whether a plain line leads far from each run, by links from `source` to `target`.

        A tall edge ends it, since a neighbour's plateau may begin where this pen's ends.
        """
        heights = self._runs.bottom - self._runs.top
        leads = plain = ~self._letters & (heights < PLAIN_MM * self._scale.y_px_mm)
        for _ in range(round(LEADS_ON_MM * self._scale.x_px_mm)):
            leads = plain & (np.bincount(source[leads[target]], minlength=leads.size) > 0)
        return leads

    def _owners(self, path: Indices) -> Indices:
        """The pen of each run that no path took, but that hangs closely on one."""
        owner = np.full(self._runs.column.size, -1)
        pens = np.broadcast_to(np.arange(len(path))[:, None], path.shape)
        owner[path[path >= 0]] = pens[path >= 0]
        taken = owner >= 0
        owner[np.bincount(path[path >= 0], minlength=owner.size) > 1] = -2
        left, right = self._links
        loose = ~(taken[left] & taken[right])
        source, target = np.r_[left[loose], right[loose]], np.r_[right[loose], left[loose]]
        for _ in range(round(OVERHANG_MM * self._scale.x_px_mm)):
            spreads = (owner[source] >= 0) & (owner[target] == -1)
            owner[target[spreads]] = owner[source[spreads]]
        return np.where(taken, -1, owner)


def _and_none(choices: np.ndarray, value: float) -> np.ndarray:
    """With a last choice, which is to take no run."""
    return np.pad(choices, ((0, 0), (0, 0), (0, 1)), constant_values=value)


def _cheapest(costs: Lengths, moves: Costs) -> Indices:
    """Viterbi's algorithm, for all pens at once. `costs` is columns × pens × choices."""
    totals, ways = costs.swapaxes(1, 2).astype(np.float32, "C"), np.moveaxis(moves, 2, 0).copy()
    for way, total, following in zip(ways, totals[:-1, :, None], totals[1:], strict=True):
        way += total
        following += np.minimum.reduce(way)
    states, pens = np.empty(costs.shape[:2], np.intp), np.arange(costs.shape[1])
    states[-1] = totals[-1].argmin(axis=0)
    for column in range(len(ways) - 1, -1, -1):
        states[column] = ways[column][:, states[column + 1], pens].argmin(axis=0)
    return states
