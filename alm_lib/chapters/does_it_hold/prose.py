"""Sentences that quote the back-test."""

from __future__ import annotations

import pandas as pd
from scipy import special

from alm_lib.chapters.does_it_hold import study as studies
from alm_lib.chapters.does_it_hold.study import EARLIER, HELD_OUT, ODD, Study
from alm_lib.models.reserves.history import IRREGULAR_RESERVE
from alm_lib.models.reserves.scoring import quantile_loss
from alm_lib.models.reserves.signs import RESERVE
from alm_lib.report import plain

_MEASURES = {
    "breached": ("breach rate", "{:.2%}"),
    "in_band": ("share in the band", "{:.1%}"),
    "loss": ("quantile loss", "{:.3f}"),
}


def answer(study: Study) -> str:
    textbook, calibrated = (
        study.scores(law).xs(RESERVE, level=1)["breached"] for law in ("Textbook", "Calibrated")
    )
    typical = study.outcomes(ODD, RESERVE)["quantile"].median()
    return f"""
        **The answer.** The {100 * study.level:g}% level promises a breach in
        {100 * (1 - study.level):.3g}% of years. The textbook's level for reserves was breached in
        **{textbook[ODD]:.1%}** of the cases in one test sample, and in
        **{textbook[EARLIER]:.1%}** in the other. A law calibrated on different data was breached
        in **{calibrated[ODD]:.1%}** and **{calibrated[EARLIER]:.1%}**. It typically asks for
        {typical:.1f} standard errors where the textbook asks for
        {special.ndtri(study.level):.1f}. These rates are for claims records without zeros or
        negative amounts; the others fare worse. {_targets_in_brief(study)}
    """


def _targets_in_brief(study: Study) -> str:
    if study.level != studies.TARGET_LEVEL:
        return ""
    missed = studies.misses(study.scores("Calibrated")).to_numpy()
    return (
        f"Over three kinds of risk, the calibrated law misses {missed.sum()} of {missed.size} "
        "targets set in advance. The test below names each miss."
    )


def verdict(study: Study) -> str:
    """Each target that was missed, with the one case that weighs most in a missed loss."""
    if study.level != studies.TARGET_LEVEL:
        return "The targets were set for the 99.5% level, so they do not apply to this run."
    scores = study.scores("Calibrated")
    missed = studies.misses(scores)
    counts = [
        f"{len(missed) - missed[column].sum()} of {len(missed)} for the {name}"
        for column, (name, _) in _MEASURES.items()
    ]
    lines = [f"**Targets met:** {counts[0]}, {counts[1]} and {counts[2]}.", ""]
    for (sample, risk), row in missed.iterrows():
        for column in row.index[row]:
            name, form = _MEASURES[column]
            found = form.format(scores.loc[(sample, risk), column])
            reason = f" {_worst_case(study, sample, risk)}" if column == "loss" else ""
            lines.append(f"- **Missed: {risk.lower()}, {sample.lower()}.** The {name} is {found}.")
            lines[-1] += reason
    lines += [
        "",
        "No outcome was dropped for being extreme. A single one can decide a quantile loss, so a "
        "target for it that was narrowly met is as uncertain as one that was narrowly missed.",
    ]
    above = scores["high"] > studies.MOST_BREACHED
    if above.any():
        lines += [
            "",
            f"In {above.sum()} of the {len(above)} rows the breach rate's interval reaches above "
            f"{studies.MOST_BREACHED:.1%}, so a true rate beyond the target is not ruled out.",
        ]
    return "\n".join(lines)


def _worst_case(study: Study, sample: str, risk: str) -> str:
    outcomes = study.outcomes(sample, risk)
    losses = quantile_loss(
        outcomes["outcome"].to_numpy(), outcomes["quantile"].to_numpy(), study.level
    )
    worst, cells = outcomes.iloc[losses.argmax()], study.cells[sample]
    rows = cells[cells["group"] == worst["group"]]
    text = (
        f"One outcome of {worst['outcome']:,.0f} errors makes up {losses.max() / losses.sum():.0%} "
        f"of it: {plain(rows['name'].iloc[0])} in {worst['valuation'] + 1}"
    )
    premiums = rows[rows["line"] == worst["line"]].groupby("origin")["premium"].first()
    if premiums.empty:
        return f"{text}."
    before, after = premiums[worst["valuation"]], premiums.get(worst["valuation"] + 1, 0)
    if 0 < after < before / 10:
        text += f", when the line's net premium fell from {before:,.0f} to {after:,.0f} thousand"
    return f"{text}."


def worth_of_signs(rivals: pd.DataFrame) -> str:
    def losses(law: str) -> str:
        return " and ".join(f"{rivals.loc[law, (sample, 'Loss')]:.2f}" for sample in HELD_OUT)

    student = losses("Student's t")
    return f"""
        On the two samples, a single Student law has a loss of {student}. The three signs give
        {losses("Three signs")}, and with the line and the size the loss is
        {losses("With line and size")}. A handful of outcomes decides each of these figures, so a
        difference of a few hundredths means little.
    """


def who_is_missing(study: Study) -> str:
    stopped, lines = study.lines_that_stop()
    textbook, calibrated = (
        " and ".join(f"{rate:.1%}" for rate in study.scores(law, (IRREGULAR_RESERVE,))["breached"])
        for law in ("Textbook", "Calibrated")
    )
    return f"""
        **Triangles with zeros or negative amounts** were kept out of the fit and of the results
        above. Where they give a forecast at all, the textbook's level was breached in {textbook}
        of the cases in the two held-out samples, and the calibrated one in {calibrated}.

        **Insurers that failed may be missing.** In the later edition, {stopped} of the {lines}
        lines stop before the last accident year. Every accident year that is there is followed
        for ten years, which takes an insurer that went on filing. The database does not say
        which companies merged, which left a line and which were ruined. If the worst years are
        missing, every breach rate on this page is too low.
    """
