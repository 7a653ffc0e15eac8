"""A user's payments, checked and put in the order of their times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import as_pandas, floats, item_name, warn
from alm_lib.models.cash_flow.timing import Timing, are_times, as_date, holds_times, timing
from alm_lib.scenarios.present_value import Schedule
from alm_lib.tables.time_labels import with_guessed_times

_ROW_NUMBERS = ("id", "index", "row")


def payment_schedule(payments: Any, valuation_date: Any = None) -> Schedule:
    """Payments at the times that their labels give, or else at the ends of years 1, 2, ..."""
    values, labels = _values_and_labels(payments)
    amounts = floats(values, "payments")
    if amounts.ndim == 2 and amounts.shape[1] == 1:
        amounts = amounts[:, 0]
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(
            f"payments needs one amount per year or per label, but has shape {amounts.shape}. "
            "Give a list, a dict from times to amounts, or one column with the times as its index."
        )

    def when(position: int) -> str:
        return f"in year {position + 1}" if labels is None else f"at {item_name(labels, position)}"

    if (bad := ~np.isfinite(amounts)).any():
        at = int(bad.argmax())
        raise InputError(f"payments is {amounts[at]} {when(at)}. Write 0 for no payment.")
    found = None if labels is None else _labelled_times(labels, valuation_date)
    found = found or Timing(np.arange(1.0, len(amounts) + 1), as_date(valuation_date))
    # Times that differ only by rounding are one time, and payments at one time add up.
    _, first, group = np.unique(found.times.round(9), return_index=True, return_inverse=True)
    times, totals = found.times[first], np.bincount(group, amounts).astype(float)
    times[np.abs(times) < 1e-9] = 0
    if totals.min() < -1e-12 * np.abs(amounts).max():
        raise InputError(
            f"payments is {totals.min():g} {when(first[totals.argmin()])}. The comonotonic "
            "formulas hold only for outgo, written as positive amounts; value income separately."
        )
    totals = np.maximum(totals, 0)
    if not totals.any():
        raise InputError("payments are all zero, so there is nothing to fund.")
    if (past := (times < 0) & (totals > 0)).any():
        raise InputError(
            f"The payment {when(first[past][-1])} falls before the valuation date, "
            f"{found.valuation_date or 'time 0'}. Leave out what has been paid or, for dated "
            "payments, give an earlier valuation_date."
        )
    if not totals[times > 0].any():
        raise InputError(
            "Every payment is due on the valuation date, so there is no time to invest. Check "
            "the payments' labels and valuation_date."
        )
    return Schedule(totals[times >= 0], times[times >= 0], found.valuation_date, found.assumed)


def warn_of_assumed_date(schedule: Schedule) -> None:
    if schedule.date_assumed:
        warn(
            f"payments were valued at {schedule.valuation_date}, one interval before the first of "
            "them. Pass valuation_date to confirm that day or to choose another."
        )


def _values_and_labels(payments: Any) -> tuple[Any, pd.Index | None]:
    if isinstance(payments, Mapping) and not any(map(pd.api.types.is_list_like, payments.values())):
        return list(payments.values()), pd.Index(list(payments))
    payments = as_pandas(payments, "payments")
    if isinstance(payments, pd.DataFrame) and payments.shape[1] > 1:
        payments = _as_one_column(payments)
    if not isinstance(payments, pd.Series | pd.DataFrame):
        return payments, None
    index = payments.index
    counters = [name for name in index.names if str(name).casefold() in _ROW_NUMBERS]
    if 0 < len(counters) < index.nlevels:
        return payments, index.droplevel(counters)
    unnamed_integers = (index.name is None or counters) and pd.api.types.is_integer_dtype(index)
    if not unnamed_integers or set(index) != set(range(len(index))):
        return payments, index
    if not isinstance(index, pd.RangeIndex):
        warn(
            "payments has labels that count from 0. They were taken as row numbers, so "
            "the first payment is a year away. If it is due now, name the index or column 'year'."
        )
    return payments.sort_index(), None


def _as_one_column(table: pd.DataFrame) -> pd.DataFrame:
    """Amounts labelled by the times that stand beside or above them, or else the table as it is."""
    if table.shape[1] == 2 and table.index.name is None:
        timed = [name for name, column in table.items() if holds_times(column)]
        if len(timed) == 1:
            return table.set_index(timed[0])
    headings = table.columns
    if len(table) == 1 and not isinstance(headings, pd.RangeIndex) and are_times(headings):
        return table.T
    if isinstance(table.index, pd.RangeIndex):
        guessed = with_guessed_times(table, "payments")
        return table if guessed is None else guessed
    return table


def _labelled_times(labels: pd.Index, valuation_date: Any) -> Timing | None:
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    readings = [found for level in levels if (found := timing(level, valuation_date))]
    if len(readings) > 1:
        raise InputError(
            f"payments has several labels that could be times ({list(labels.names)}). Combine "
            "them into one date, or keep only the one that says when each payment is due."
        )
    if not readings:
        warn(
            f"payments has labels such as {item_name(labels, 0)}, which are not times. They were "
            "taken as years 1, 2, ... in the order given. Otherwise, label them by years or dates."
        )
        return None
    if len(levels) > 1:
        warn(
            f"payments has several labels, as in {item_name(labels, 0)}, and only one was read as "
            "a time. Payments that share it were added. If the others matter, label by dates."
        )
    return readings[0]
