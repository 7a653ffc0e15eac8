"""Reinsurance that pays a slice of each claim, or of a year's claims."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InputError
from alm_lib.inputs import Array, number, suggestion

_AMOUNT = r"(\d[\d_]*\.?\d*(?:e\+?\d+)?)"
_WRITTEN = re.compile(rf"{_AMOUNT} *xs *{_AMOUNT}(?: +at +{_AMOUNT})?(?: +on +(.+))?", re.I)
_TERMS = ("limit", "attachment", "price", "loading", "line")


@dataclass(frozen=True)
class Layer:
    """Reinsurance of `limit` in excess of `attachment`, any share of which may be bought.

    Attributes
    ----------
    limit : float
        The most that the reinsurer pays on one loss.
    attachment : float
        The part of a loss that the insurer keeps before the layer starts.
    price : float or None
        For the whole layer, settled at the end of the year.
    loading : float or None
        In place of a price: the margin on the expected recovery, 0.5 for 50%.
    line : str or None
        The line that is covered. None covers all of next year's claims.
    per_claim : bool
        Whether each claim is a loss (excess of loss, reinstated free and without limit), or the
        year's total is (stop loss).

    Examples
    --------
    >>> Layer(10, 10, price=9, per_claim=True).pays([5, 15, 50]).tolist()
    [0.0, 5.0, 10.0]
    """

    limit: float
    attachment: float
    price: float | None = None
    loading: float | None = None
    line: Hashable | None = None
    per_claim: bool = False

    def __post_init__(self) -> None:
        number(self.attachment, "A layer's attachment", low=0)
        if self.limit != np.inf and not number(self.limit, "A layer's limit", low=0):
            raise InputError("A layer's limit is the most that it pays, and must be above zero.")
        if (self.price is None) == (self.loading is None):
            raise InputError(f"Give {self.name} either a price or a loading.")
        if self.price is not None:
            number(self.price, "A layer's price", low=0)
        else:
            number(self.loading, "A layer's loading", low=-1)

    @property
    def name(self) -> str:
        where = "" if self.line is None else f" on {self.line}"
        per = "claim" if self.per_claim else "year"
        return f"{self.limit:,.10g} xs {self.attachment:,.10g} per {per}{where}"

    def pays(self, losses: ArrayLike) -> Array:
        """The reinsurer's part of each loss."""
        return np.asarray(np.clip(np.asarray(losses, float) - self.attachment, 0, self.limit))

    def cost(self, expected_recovery: float) -> float:
        """The price of the whole layer."""
        return (1 + (self.loading or 0)) * expected_recovery if self.price is None else self.price


def layer_of(given: Any, *, per_claim: bool, loading: float) -> Layer:
    """A layer from text such as ``10 xs 10 at 9 on Fire``, or from a dict of its terms.

    Without a price or a loading of its own it gets `loading`.
    """
    if isinstance(given, Layer):
        return given
    if isinstance(given, str) and (parts := _WRITTEN.fullmatch(given.strip())):
        amounts = [None if part is None else float(part) for part in parts.groups()[:3]]
        given = dict(zip(_TERMS, amounts, strict=False)) | {"line": parts[4]}
    if not isinstance(given, Mapping) or not {"limit", "attachment"} <= set(given):
        raise InputError(
            f"{given!r} is not a layer. Write its limit, its attachment and if you know it its "
            "price, without thousands marks: '10 xs 20 at 3', or {limit: 10, attachment: 20, "
            "price: 3}."
        )
    for key in given:
        if key not in _TERMS:
            raise InputError(f"A layer has no term {key!r}. {suggestion(key, _TERMS)}")
    terms: dict[str, Any] = {
        key: str(value) if key == "line" else _amount(value, key)
        for key, value in given.items()
        if value is not None
    }
    if "price" not in terms:
        terms.setdefault("loading", loading)
    return Layer(**terms, per_claim=per_claim)


def _amount(value: Any, term: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"A layer's {term} must be a number, not {value!r}.") from None


def overlaps(layers: Sequence[Layer]) -> list[list[int]]:
    """Each set of layers, by position, that might all pay for the same loss of one line.

    Layers on one basis overlap only where their slices do. Layers on different bases, such as
    per claim and per year, are always taken to.
    """
    bases: dict[tuple[bool, bool], list[int]] = {}
    for at, layer in enumerate(layers):
        on_the_total = layer.line is None and not layer.per_claim
        bases.setdefault((layer.per_claim, on_the_total), []).append(at)

    def stacked(members: list[int]) -> set[tuple[int, ...]]:
        starts = {layers[at].attachment for at in members}
        return {tuple(at for at in members if _covers(layers[at], start)) for start in starts}

    choices = itertools.product(*(sorted(stacked(members)) for members in bases.values()))
    return [[at for stack in choice for at in stack] for choice in choices if choice]


def _covers(layer: Layer, amount: float) -> bool:
    return layer.attachment <= amount < (layer.attachment + layer.limit) * (1 - 1e-12)
