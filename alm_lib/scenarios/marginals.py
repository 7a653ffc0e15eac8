"""Lines of business whose claims follow any continuous SciPy law, joined by a copula."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, confidence_level, per_item, suggestion, warn
from alm_lib.scenarios.copulas import Copula, Gaussian

_EDGE = 2.0**-53
_OF_A_NORMAL = ("norm", "lognorm")
# Temporary arrays are cheap while they fit in the cache.
_BLOCK = 10_000


def parse_law(text: str) -> Any:
    """The frozen SciPy distribution that `text` names. The text is read, never executed.

    Examples
    --------
    >>> float(parse_law("gamma(2, scale=3)").mean())
    6.0
    """
    from scipy import stats  # Deferred: the import is slow.

    form = f"Cannot read the law {text!r}. Write a SciPy name and numbers, as in lognorm(1.3)."
    try:
        call = ast.parse(text.strip(), mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError
        values = [float(ast.literal_eval(value)) for value in call.args]
        named = {str(item.arg): float(ast.literal_eval(item.value)) for item in call.keywords}
    except (SyntaxError, TypeError, ValueError):
        raise InputError(form) from None
    known = {key: law for key, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    if (name := call.func.id) not in known:
        raise InputError(f"SciPy has no continuous law {name!r}. {suggestion(name, known)}")
    try:
        law = known[name](*values, **named)
        if math.isnan(law.support()[0]):
            raise TypeError
    except TypeError:
        wanted = ", ".join(filter(None, [known[name].shapes, "loc", "scale"]))
        raise InputError(
            f"The parameters of {text!r} are missing or out of range. {name} takes: {wanted}."
        ) from None
    return law


def quantiles(law: Any, ranks: Array) -> Array:
    """``law.ppf(ranks)``, by formula for the commonest laws, where SciPy's checks cost most."""
    if law.dist.name in _OF_A_NORMAL:
        return quantiles_at_scores(law, ndtri(ranks))
    given = _parameters(law)
    if law.dist.name == "genpareto" and given["c"]:
        standard = np.expm1(-given["c"] * np.log1p(-ranks)) / given["c"]
        return np.asarray(given["loc"] + given["scale"] * standard)
    return np.asarray(law.ppf(ranks))


def quantiles_at_scores(law: Any, scores: Array) -> Array:
    """The quantiles at the ranks of standard normal `scores`. Some laws need not find the ranks."""
    if law.dist.name not in _OF_A_NORMAL:
        return quantiles(law, _inside(ndtr(scores)))
    given = _parameters(law)
    standard = np.exp(given["s"] * scores) if law.dist.name == "lognorm" else scores
    return np.asarray(given["loc"] + given["scale"] * standard)


def _parameters(law: Any) -> dict[str, float]:
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"loc": 0.0, "scale": 1.0, **dict(zip(names, law.args, strict=False)), **law.kwds}


def _inside(ranks: Array) -> Array:
    # A rank that rounds to 0 or 1 would give infinite claims.
    return ranks.clip(_EDGE, 1 - _EDGE)


def law_cvar(law: Any, confidence: float) -> float:
    """The CVaR of a frozen SciPy distribution, as the average of its upper quantiles."""
    from scipy.integrate import tanhsinh

    mass = 1 - confidence_level(confidence, upper_tail=False)
    # The quantile is infinite at one end, which the tanh-sinh rule is made for.
    result = tanhsinh(law.isf, 0, mass, rtol=1e-10)
    if result.success:
        return float(result.integral) / mass
    return float(law.expect(lb=law.isf(mass))) / mass


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines that each return a premium less claims, per unit written.

    The premium is the mean of the claims plus `profit`, so `profit` is the mean return.
    """

    laws: tuple[Any, ...]
    profit: Array
    premium: Array
    labels: pd.Index

    @classmethod
    def of(cls, laws: Sequence[str] | Mapping[str, str], profit: PerAsset = 1.0) -> Lines:
        """Check the laws, given as for `parse_law`. A mapping names the lines."""
        if not isinstance(laws, Mapping):
            laws = {f"Line {number}": text for number, text in enumerate(laws, 1)}
        if not laws:
            raise InputError("There are no lines. Give at least one law, such as lognorm(1.3).")
        frozen = tuple(parse_law(text) for text in laws.values())
        for text, law in zip(laws.values(), frozen, strict=True):
            if not math.isfinite(law.mean()):
                raise InputError(
                    f"Claims that follow {text} have no mean, so no premium covers them and their "
                    "CVaR is infinite. Choose a lighter tail."
                )
            if not math.isfinite(law.var()):
                warn(
                    f"Claims that follow {text} have no variance, so sample optima converge "
                    "slowly and their confidence intervals do not apply."
                )
        labels = pd.Index(list(laws))
        margin = per_item(profit, labels, len(labels), "profit")
        return cls(frozen, margin, margin + [law.mean() for law in frozen], labels)

    def describe(self, confidence: float) -> pd.DataFrame:
        """The exact mean and spread of each line's return, and the risk of its loss."""
        columns = {
            "Mean": self.premium - [law.mean() for law in self.laws],
            "Standard deviation": [law.std() for law in self.laws],
            "VaR": [law.ppf(confidence) for law in self.laws] - self.premium,
            "CVaR": [law_cvar(law, confidence) for law in self.laws] - self.premium,
        }
        return pd.DataFrame(columns, index=self.labels)

    def draw(self, copula: Copula, rng: np.random.Generator, count: int) -> Array:
        """`count` scenarios of returns, one per row. The copula joins the claims.

        Examples
        --------
        >>> from alm_lib.scenarios.copulas import Clayton
        >>> lines = Lines.of(["expon()", "norm(2, 1)"])
        >>> lines.draw(Clayton(2, 2), np.random.default_rng(1), 10_000).mean(axis=0).round(1)
        array([1., 1.])
        """
        if copula.size != len(self.laws):
            raise InputError(
                f"The copula joins {copula.size} lines but there are {len(self.laws)} laws. Give "
                "the correlation matrix a row and a column for each law."
            )
        returns = np.empty((count, copula.size))
        claims: Callable[[Any, Array], Array]
        for first in range(0, count, _BLOCK):
            block = returns[first : first + _BLOCK]
            if isinstance(copula, Gaussian):
                drawn, claims = copula.scores(rng, len(block)), quantiles_at_scores
            else:
                drawn, claims = _inside(copula.draw(rng, len(block))), quantiles
            for line, law in enumerate(self.laws):
                block[:, line] = self.premium[line] - claims(law, drawn[:, line])
        return returns
