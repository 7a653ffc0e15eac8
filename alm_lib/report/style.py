"""One look for every chart, in Okabe and Ito's colour-blind-safe palette."""

from __future__ import annotations

from typing import Any

from cycler import cycler

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#B8AE1F")

# Keyword arguments for Axes.plot: how a value printed in a paper is drawn.
PUBLISHED: dict[str, Any] = {
    "linestyle": "none",
    "marker": "x",
    "color": "black",
    "markersize": 7,
    "markeredgewidth": 1.4,
    "zorder": 5,
}

# The page's text column, in inches at the style's font size.
WIDTH = 7.2


def use_style() -> None:
    """Make the book's style Matplotlib's default."""
    import matplotlib as mpl  # Deferred: the `alm` command itself draws nothing.

    settings: Any = {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 10.5,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "grid.color": "#E6E6E6",
        "font.size": 10,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "lines.linewidth": 1.8,
        "figure.figsize": (WIDTH, 4.0),
        "figure.constrained_layout.use": True,
        "savefig.facecolor": "white",
    }
    mpl.rcParams.update(settings)
