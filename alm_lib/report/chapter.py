"""A notebook's own context: its checked parameters and its share of the scorecard."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from IPython.display import display

from alm_lib.compat.retired import retired_rows
from alm_lib.report.display import MARK, say
from alm_lib.report.namespace import check_parameters
from alm_lib.report.published import PAPERS, Printed, printed_in, settings_of
from alm_lib.report.scoring import Row, Scorer
from alm_lib.report.style import use_style
from alm_lib.report.tally import tally
from alm_lib.report.verdict_table import rows_by_exhibit


class Chapter(Scorer):
    """Open a chapter: ``Chapter("lelong", globals())``, in the cell after its parameters.

    The names in `namespace` that are annotated with a kind of parameter are checked and
    converted in place, so a bad one stops the run here however the notebook was started.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        check_parameters(namespace)
        use_style()
        settings = settings_of(name) if name in PAPERS else {}
        # A saved notebook lacks the parameters added since, and so cannot have changed them.
        self.changed = [
            key for key, value in settings.items() if key in namespace and namespace[key] != value
        ]
        printed: dict[str, Printed] = {}
        retired: dict[str, Printed] = {}
        if settings and not self.changed:
            printed, retired = printed_in(name), retired_rows(name)
        super().__init__(name, printed, retired)
        self._shown: dict[str, Row] = {}
        if self.changed:
            self._say_no_comparison()

    def show_verdicts(self) -> None:
        """Show the rows scored since the last call. The scorecard links them to this cell."""
        rows = [row for key, row in self.rows.items() if self._shown.get(key) is not row]
        self._shown = dict(self.rows)
        if rows:
            display(
                {"text/html": rows_by_exhibit(rows), "text/plain": f"{len(rows)} scorecard rows"},
                metadata={MARK: {"scorecard": [asdict(row) for row in rows]}},
                raw=True,
            )

    def summary(self) -> None:
        """Count the verdicts and show their rows. Say if the scorecard has gained others."""
        if not self.comparable:
            self._say_no_comparison()
            return
        say(tally(list(self.rows.values())))
        self.show_verdicts()
        if missing := self.unscored():
            say(f"The book's scorecard has {len(missing)} more rows, which this notebook lacks.")

    def _say_no_comparison(self) -> None:
        names = ", ".join(f"`{name}`" for name in self.changed)
        say(f"**No comparison with the paper applies:** this run changes {names}.")
