"""A chart with a slider over results computed in advance, so it needs no server."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike
from plotly.offline import get_plotlyjs_version

from alm_lib.report.display import MARK, NO_MATHS, show_caption
from alm_lib.report.style import COLOURS

PLOTLY_TYPE = "application/vnd.plotly.v1+json"
Curves = Mapping[str, tuple[ArrayLike, ArrayLike]]

# Colab shows each output in a frame of its own, where no other script is loaded.
_LOADER = (
    'else { const script = document.createElement("script"); '
    f'script.src = "https://cdn.plot.ly/plotly-{get_plotlyjs_version()}.min.js"; '
    "script.onload = draw; "
    'script.onerror = () => { chart.textContent = chart.getAttribute("aria-label"); }; '
    "document.head.append(script); }"
)


def show_slider(
    frames: Mapping[str, Curves],
    title: str,
    caption: str,
    *,
    alt: str,
    slider: str,
    x_label: str,
    y_label: str,
    start: int = 0,
    bars: bool = False,
) -> None:
    """Show one set of curves at a time, on axes that stay still.

    `frames` maps each slider position to its curves, ``{name: (x, y)}``; a curve of one point is
    drawn as a marker. With `bars`, x holds category names. Labels are plain text.
    """
    names = list(dict.fromkeys(name for curves in frames.values() for name in curves))
    traces, owners = [], []
    for position, curves in enumerate(frames.values()):
        for name, (x, y) in curves.items():
            colour = COLOURS[names.index(name) % len(COLOURS)]
            traces.append(_trace(name, x, y, colour, bars) | {"visible": position == start})
            owners.append(position)
    steps = [
        {
            "label": _label(label),
            "method": "restyle",
            "args": [{"visible": [owner == position for owner in owners]}],
        }
        for position, label in enumerate(frames)
    ]
    figure = {
        "data": traces,
        "layout": {
            "height": 470,
            "margin": {"l": 60, "r": 15, "t": 15, "b": 10},
            "font": {"size": 13, "color": "#222"},
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            "showlegend": len(names) > 1,
            "xaxis": _axis(x_label, traces, "x", bars),
            "yaxis": _axis(y_label, traces, "y", bars),
            "sliders": [
                {
                    "active": start,
                    "steps": steps,
                    "pad": {"t": 60, "b": 10},
                    "currentvalue": {"prefix": f"{_label(slider)}: "},
                }
            ],
        },
        "config": {"responsive": True, "displayModeBar": False, "typesetMath": False},
    }
    text = json.dumps(figure).replace("<", "\\u003c")
    anchor = "slider-" + hashlib.sha256(text.encode()).hexdigest()[:10]
    html = (
        f'<div id="{anchor}" class="slider-chart {NO_MATHS}" role="figure" '
        f'aria-label="{escape(" ".join(alt.split()))}"></div>'
        f'<script>{{ const chart = document.getElementById("{anchor}"); '
        f"const draw = () => Plotly.newPlot(chart, {text}); "
        f"if (window.Plotly) draw(); {_LOADER}}}</script>"
    )
    bundle = {PLOTLY_TYPE: figure, "text/html": html, "text/plain": alt}
    display(bundle, metadata={MARK: {"slider": True}}, raw=True)
    show_caption(title, caption)


def offline(html: str) -> str:
    """An output without its request for Plotly, for a page that carries its own copy."""
    return html.replace(_LOADER, "")


def _label(text: object) -> str:
    # Plotly reads tags and a few entities, but shows &quot; as it stands.
    return escape(str(text), quote=False)


def _trace(name: str, x: ArrayLike, y: ArrayLike, colour: str, bars: bool) -> dict[str, Any]:
    trace = {"name": _label(name), "y": _points(y), "marker": {"color": colour}}
    if bars:
        return trace | {"type": "bar", "x": [_label(label) for label in np.atleast_1d(x)]}
    mode = "markers" if np.size(y) == 1 else "lines"
    return trace | {
        "type": "scatter",
        "x": _points(x),
        "mode": mode,
        "marker": {"color": colour, "size": 11},
        "line": {"color": colour, "width": 2.5},
    }


def _points(values: ArrayLike) -> list[float | None]:
    numbers = np.atleast_1d(np.asarray(values, dtype=float))
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in numbers]


def _axis(label: str, traces: list[dict[str, Any]], name: str, bars: bool) -> dict[str, Any]:
    axis = {"title": {"text": _label(label)}, "fixedrange": True, "automargin": True}
    if bars and name == "x":
        return axis | {"type": "category"}
    values = [value for trace in traces for value in trace[name] if value is not None]
    values += [0.0] if bars or not values else []
    margin = 0.05 * ((max(values) - min(values)) or 1.0)
    return axis | {"range": [min(values) - margin, max(values) + margin], "gridcolor": "#E6E6E6"}
