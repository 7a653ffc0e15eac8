import _thread
import threading

import highspy
import numpy as np
import pytest
from scipy import sparse

from alm_lib.solvers.cvar import highs
from alm_lib.solvers.cvar.reduced import Outcome


@pytest.mark.parametrize("method", ["simplex", "ipm"])
def test_a_program_solved_by_hand(method):
    rows = sparse.csc_array([[1.0, 2.0], [3.0, 1.0]])
    bounds = np.tile([0, np.inf], (2, 1))
    program = highs._Program(np.array([-1.0, -1.0]), rows, np.array([4.0, 7.0]), bounds)
    outcome, x, duals = program.solve(method)
    assert outcome is Outcome.OPTIMAL
    assert np.allclose(x, [2, 1]) and np.allclose(duals, [-0.4, -0.2])


@pytest.mark.parametrize("method", ["simplex", "ipm"])
def test_ctrl_c_stops_the_solver_itself(method, monkeypatch):
    solvers, run = [], highspy.Highs.run

    def interrupted(solver):
        solvers.append(solver)
        threading.Timer(0.1, _thread.interrupt_main).start()
        return run(solver)

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    rng, size = np.random.default_rng(0), 4000
    rows = sparse.random_array((size, size), density=0.01, format="csc", rng=rng)
    program = highs._Program(-rng.random(size), rows, np.ones(size), np.tile([0.0, 9], (size, 1)))
    with pytest.raises(KeyboardInterrupt):
        program.solve(method)
    assert solvers[0].getModelStatus() == highspy.HighsModelStatus.kInterrupt
