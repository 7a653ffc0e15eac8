"""What the notebooks use to present results and to hold them against the papers."""

from alm_lib.report.chapter import Chapter
from alm_lib.report.display import chart_text, plain, say, show_figure, show_table
from alm_lib.report.slider import show_slider
from alm_lib.report.style import COLOURS, PUBLISHED, WIDTH

__all__ = [
    "COLOURS",
    "PUBLISHED",
    "WIDTH",
    "Chapter",
    "chart_text",
    "plain",
    "say",
    "show_figure",
    "show_slider",
    "show_table",
]
