"""How often the interval from one sample contains the true optimal return."""

from __future__ import annotations

import math
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd

from alm_lib.chapters.lelong import charts
from alm_lib.chapters.lelong.exhibits.inputs import percent
from alm_lib.chapters.lelong.setting import MixedCase, NormalCase
from alm_lib.chapters.lelong.study import spread_at
from alm_lib.report import WIDTH, say, show_figure, show_table


class Coverage:
    """Intervals from many samples of the normal lines, and of the mixed ones if independent."""

    def __init__(self, normal: NormalCase, mixed: MixedCase) -> None:
        self.setting = setting = normal.setting
        self.size, self.promise = setting.coverage_scenarios, percent(setting.interval_level)
        study = partial(setting.study, level=setting.interval_level)
        # The default of 400 measures a coverage of 95% to about one point.
        trials = min(2 * setting.runs, 5_000)
        plan = {self.size // 10: trials // 2, self.size: trials}
        light = study(normal.lines.redraw, {"free": normal.free_terms}, plan, 8)["free"]

        if setting.full:
            plan[10 * self.size] = max(2, trials // 10)
        draw = partial(mixed.lines.draw, mixed.copulas["Independent"])
        heavy = study(draw, {"free": mixed.free_terms}, plan, 9)["free"]
        self.tested = {
            "Normal": (light, normal.free.expected_return),
            "Mixed": (heavy, -mixed.optimum("free", "Independent")[-1]),
        }
        reference, large = mixed.studies["free", "Independent"], setting.mixed_scenarios
        self._doubt = spread_at(reference, large)[-1] / math.sqrt(reference[large].count)

    def show_intervals(self) -> None:
        figure, grid = plt.subplots(1, 2, figsize=(WIDTH, 3.6))
        for axes, (name, (study, truth)) in zip(grid, self.tested.items(), strict=True):
            charts.intervals(axes, study[self.size], truth)
            axes.set(title=f"{name} lines", xlabel="Runs, in order of their estimate")
        grid[0].set_ylabel("Optimal return (money)")
        show_figure(
            charts.add_legend(figure),
            "Figure A3: Intervals from separate samples",
            f"The {self.promise} intervals of the first runs, each from {self.size:,} scenarios. "
            "Note on which side the misses fall, and how much the widths vary from run to run.",
            alt="Vertical intervals crossing a line at the true return, with misses marked.",
        )

    def show_table(self) -> None:
        rows = {
            (name, f"{size:,} scenarios"): {"Runs": runs.count} | runs.coverage(truth)
            for name, (study, truth) in self.tested.items()
            for size, runs in study.items()
        }
        show_table(
            pd.DataFrame.from_dict(rows, orient="index"),
            "Coverage of the interval",
            f"The share of {self.promise} intervals that contain the true return, or lie above or "
            "below it.",
            formats="{:.1%}",
        )
        study, truth = self.tested["Mixed"]
        runs = study[self.size]
        moved = [runs.coverage(truth + step * self._doubt)["Coverage"] for step in (-2, 0, 2)]
        say(f"""At {self.size:,} scenarios the coverage for the normal lines is
        {self._judged("Normal", self.size)}. For the mixed lines it is
        {self._judged("Mixed", self.size)}. Their stand-in truth is itself uncertain: moving it by
        two standard errors gives {min(moved):.1%} to {max(moved):.1%}.""")
        misses = runs.coverage(truth)
        if misses["Too high"] > max(2 * misses["Too low"], 1 - self.setting.interval_level):
            say("""The mixed lines' intervals miss mostly by being too high, which is the dangerous
            side. A sample that contains a huge claim shows a low return, but also a wide interval.
            One that happens to lack such claims shows a high return, and nothing in it warns of
            what is missing. The optimiser adds to this by favouring whichever lines were lucky.""")
        small = self.size // 10
        in_tail = small * (1 - self.setting.confidence)
        say(f"""Even with normal lines, the central limit theorem needs many scenarios *in the
        tail*. A sample of {small:,} has about {in_tail:,g} there, and its coverage is
        {self._judged("Normal", small)}.""")

    def _judged(self, name: str, size: int) -> str:
        study, truth = self.tested[name]
        runs, level = study[size], self.setting.interval_level
        covered = runs.coverage(truth)["Coverage"]
        word = "short of" if covered < level else "above"
        if abs(covered - level) <= 2 * math.sqrt(level * (1 - level) / runs.count):
            word = "within two standard errors of"
        return f"{covered:.1%}, {word} the promised {self.promise}"
