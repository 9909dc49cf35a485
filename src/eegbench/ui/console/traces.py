"""All channels of a step, one under the other and to one scale, as SVG."""

from collections.abc import Mapping
from html import escape

import numpy as np

from eegbench.documents.wording import printable
from eegbench.language.figures import figure, voltage
from eegbench.readouts.samples.measuring.reading import Trace

_LEFT, _COLUMNS, _LANE, _FOOT = 52, 520, 26, 22


def stacked_svg(traces: Mapping[str, Trace]) -> str:
    """The typical channel fills three quarters of its lane. A wild one is cut off at its own."""
    shown = {name: trace for name, trace in traces.items() if len(trace.samples_uv)}
    if not shown:
        return ""
    lane_uv = float(np.median([np.ptp(each.samples_uv) for each in shown.values()])) / 0.75 or 1.0
    seconds = max(len(each.samples_uv) / each.rate_hz for each in shown.values())
    parts = []
    for index, (name, trace) in enumerate(shown.items()):
        middle, samples = (index + 0.5) * _LANE, trace.samples_uv
        starts = np.unique(np.linspace(0, len(samples), _COLUMNS, endpoint=False).astype(int))
        ends = np.stack([each.reduceat(samples, starts) for each in (np.minimum, np.maximum)])
        lanes = np.clip((ends.T.ravel() - (ends.min() + ends.max()) / 2) / lane_uv, -0.5, 0.5)
        xs = np.repeat(_LEFT + starts / len(samples) * _COLUMNS, 2)
        points = dict.fromkeys(
            f"{x:.0f},{middle - y * _LANE:.1f}" for x, y in zip(xs, lanes, strict=True)
        )
        label = escape(printable(name))
        parts.append(f'<text x="{_LEFT - 6}" y="{middle + 4}" text-anchor="end">{label}</text>')
        parts.append(f'<polyline points="{" ".join(points)}"/>')
    height, right = len(shown) * _LANE + _FOOT, _LEFT + _COLUMNS
    scale = f"↕ {voltage(float(f'{lane_uv:.2g}'))}   ↔ {figure(seconds, 's', 3)}"
    return (
        f'<svg class="traces" viewBox="0 0 {right + 4} {height}" role="img">{"".join(parts)}'
        f'<text x="{right}" y="{height - 4}" text-anchor="end">{scale}</text></svg>'
    )
