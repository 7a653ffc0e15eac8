"""The chart that opens the page on speed: our time and the fastest accurate peer's, by case."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from alm_lib.report.style import COLOURS, WIDTH, use_style
from benchmarks.tables import medians, times

TITLES = {
    "plain": "Bounds and a budget",
    "mandates": "With a mandate",
    "costs": "With trading costs",
}
# A peer whose answer is further from the optimum than this has not solved the problem.
_ACCURATE = 1e-4


def nearest_peers(folder: Path) -> pd.DataFrame:
    """A row per part and case, for the peer that comes closest to our time."""
    parts = []
    for part in TITLES:
        if (path := folder / f"{part}.csv").exists():
            peers = medians(pd.read_csv(path))
            peers = peers[~(peers.error > _ACCURATE)]
            parts.append(
                peers.loc[peers.groupby("case", sort=False).ratio.idxmin()].assign(part=part)
            )
    return pd.concat(parts, ignore_index=True)


def draw(folder: Path) -> None:
    use_style()
    parts = list(nearest_peers(folder).groupby("part", sort=False))
    heights = [len(cases) for _, cases in parts]
    figure = Figure(figsize=(WIDTH, 1.6 + 0.3 * sum(heights)))
    panels = figure.subplots(len(parts), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for ax, (part, cases) in zip(panels, parts, strict=True):
        names = cases.case.str.replace(" x ", " × ")
        ax.hlines(names, cases.ours, cases.seconds, color="0.8", zorder=1)
        ax.plot(cases.ours, names, "o", color=COLOURS[0], label="alm_lib")
        ax.plot(cases.seconds, names, "s", color=COLOURS[1], label="Fastest accurate peer")
        for at, run in enumerate(cases.itertuples()):
            text = f"{run.over}{times(run.ratio)}×, {run.peer}"
            place = {"xytext": (7, 0), "textcoords": "offset points", "va": "center", "size": 8}
            ax.annotate(text, (run.seconds, at), **place)
        ax.set(title=TITLES[str(part)], xscale="log", ylim=(len(cases) - 0.5, -0.5))
        ax.grid(axis="y", visible=False)
    ticks = {1e-3: "1 ms", 1e-2: "10 ms", 0.1: "0.1 s", 1: "1 s", 10: "10 s"}
    panels[-1].set_xticks(list(ticks), ticks.values())
    panels[-1].set(xlabel="Time for one solve", xlim=(None, 1500))
    panels[-1].minorticks_off()
    figure.supylabel("Scenarios × assets", size=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    figure.savefig(folder / "speed.png", dpi=150)
