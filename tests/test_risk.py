import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm_lib import InputError, cvar, var


@pytest.mark.parametrize(
    ("count", "confidence", "expected_var", "expected_cvar"),
    [(10, 0.75, 8, 9.2), (1000, 0.995, 995, 998), (50, 0.99, 50, 50), (10, 0.9, 9, 10)],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_known_tails(count, confidence, expected_var, expected_cvar, weighted):
    losses, chances = np.arange(1, count + 1), np.full(count, 1 / count) if weighted else None
    assert var(losses, confidence, chances) == expected_var
    assert cvar(losses, confidence, chances) == pytest.approx(expected_cvar, rel=1e-13)


@pytest.mark.parametrize("count", [1000, 100_000])
def test_no_level_miscounts_its_tail(count):
    losses, even = np.arange(1.0, count + 1), np.full(count, 1 / count)
    for thousandths in range(1, 1000, 1 if count == 1000 else 37):
        expected = thousandths * count // 1000
        assert var(losses, thousandths / 1000) == expected
        assert var(losses, thousandths / 1000, even) == expected


@given(
    st.lists(st.tuples(st.integers(-5, 5), st.integers(0, 4)), min_size=1, max_size=30),
    st.floats(0.01, 0.999),
)
def test_cvar_is_the_rockafellar_uryasev_minimum(atoms, confidence):
    losses, counts = np.array([*atoms, (0, 1)]).T
    chances = counts / counts.sum()
    least = min(z + chances @ np.maximum(losses - z, 0) / (1 - confidence) for z in losses)
    assert cvar(losses, confidence, chances) == pytest.approx(least, abs=1e-9)
    assert cvar(np.repeat(losses, counts), confidence) == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("order", ["random", "sorted", "periodic"])
def test_the_shortcut_for_large_samples_is_exact(order):
    losses = np.random.default_rng(1).standard_t(3, 80_020)
    if order == "sorted":
        losses.sort()
    elif order == "periodic":
        losses[::19] += 50  # Exactly the rows that the shortcut glances at.
    assert cvar(losses, 0.9) == pytest.approx(np.sort(losses)[-8002:].mean(), rel=1e-12)


def test_probabilities_are_matched_by_label():
    losses = pd.Series({"calm": 0.0, "storm": 100.0})
    assert cvar(losses, 0.9, pd.Series({"storm": 0.05, "calm": 0.95})) == pytest.approx(50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 95), "meant 0.95"),
        (([1, 2], 1.0), "strictly between"),
        (([1, 2], "high"), "real numbers"),
        (([], 0.9), "a row per scenario"),
        (([1, np.nan], 0.9), "nan.*position 1"),
        (([[1, 2], [3, 4]], 0.9), "one number per scenario"),
        (([1, 2], 0.9, [1.5, -0.5]), "negative"),
        (([1, 2], 0.9, [1.0]), "needs 2 values"),
        (([1, 2], 0.9, [0.5, 0.4]), "sum to 0.9"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    for measure in (var, cvar):
        with pytest.raises(InputError, match=message):
            measure(*arguments)
