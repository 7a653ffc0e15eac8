"""Measurements as the Markdown tables that the book's page on speed includes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines).replace(" x ", " × ")


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"


def updated(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """`old` with the records of each case in `new` replaced, and the cases in the same order."""
    cases = dict(list(old.groupby("case", sort=False)))
    cases.update(list(new.groupby("case", sort=False)))
    return pd.concat(cases.values(), ignore_index=True)


def medians(records: pd.DataFrame) -> pd.DataFrame:
    """A row per case and peer: the medians over seeds, and the largest error.

    `over` is a prefix for medians that rest on a run that was stopped.
    """
    runs = records.assign(ratio=records.seconds / records.ours, stopped=records.error.isna())
    groups = runs.groupby(["case", "peer"], sort=False)
    summary = groups[["seconds", "ours", "ratio"]].median().assign(error=groups.error.max())
    over = (groups.stopped.mean() >= 0.5).map({True: "over ", False: ""})
    return summary.assign(over=over).reset_index()


def comparison(records: pd.DataFrame) -> str:
    rows = []
    for case, peers in medians(records).groupby("case", sort=False):
        for at, run in enumerate(peers.itertuples()):
            error = "" if pd.isna(run.error) else f"{run.error:.0e}"
            theirs, ratio = run.over + duration(run.seconds), run.over + times(run.ratio)
            rows.append(
                ["" if at else f"**{case}**", run.peer, theirs, duration(run.ours), ratio, error]
            )
    return markdown(["Scenarios x assets", "Peer", "Its time", "Ours", "Ratio", "Difference"], rows)


def memory(records: pd.DataFrame) -> str:
    large = records[records.ours > 0.003].memory
    return (
        f"Where we take over 3 ms, the memory that we allocate peaks at {large.min():.1f} to "
        f"{large.max():.1f} times the size of the input.\n"
    )


def frontiers(records: pd.DataFrame) -> str:
    rows = []
    for case, own in records.groupby("case", sort=False):
        spans = duration(own.seconds.median()), duration(own.single.median())
        rows.append([str(case), *spans, f"{(own.seconds / own.single).median():.1f}"])
    return markdown(["Scenarios x assets", "30 points", "One solve", "Ratio"], rows)
