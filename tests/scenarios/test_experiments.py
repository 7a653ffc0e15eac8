import os

import numpy as np
import pytest

from alm_lib import AlmError, InputError, repeat


def spawned_draws(count):
    return [np.random.default_rng(s).normal() for s in np.random.SeedSequence(5).spawn(count)]


@pytest.mark.parametrize("workers", [None, 1, 2])
def test_results_do_not_depend_on_the_workers(workers):
    assert repeat(lambda rng: rng.normal(), 450, seed=5, workers=workers) == spawned_draws(450)


def test_workers_are_other_processes():
    assert os.getpid() not in repeat(lambda rng: os.getpid(), 4, seed=1, workers=2)


def test_a_killed_worker_is_explained():
    with pytest.raises(AlmError, match="worker process was killed"):
        repeat(lambda rng: os._exit(1), 4, seed=1, workers=2)


def test_a_generator_can_be_the_seed():
    first, second = (
        repeat(lambda rng: rng.random(), 3, seed=np.random.default_rng(2)) for _ in range(2)
    )
    assert first == second and len(set(first)) == 3


@pytest.mark.parametrize(
    "bad",
    [
        {"replications": 0},
        {"replications": 10**9},
        {"workers": 10**5},
        {"workers": 1.5},
        {"seed": None},
        {"seed": -1},
        {"cluster": "x://"},
    ],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        repeat(lambda rng: 0, **{"replications": 2, "seed": 1} | bad)


def test_a_cluster_gives_the_same_results_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    expected, fuse = spawned_draws(40), tmp_path / "fuse"

    def fragile(rng):
        draw = rng.normal()
        if draw == expected[20] and not fuse.exists():
            fuse.write_text(str(os.getpid()))
            os._exit(1)
        return draw

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert repeat(fragile, 40, seed=5, cluster=cluster.scheduler_address) == expected
    assert int(fuse.read_text()) != os.getpid()
