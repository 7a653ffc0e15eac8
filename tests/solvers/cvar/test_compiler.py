import os
import subprocess
import sys

from alm_lib.resources import COMPILING_FLAG
from alm_lib.solvers.cvar.compiler import compiled

PROGRAM = """
from alm_lib.solvers.cvar.compiler import compiled

def double(x):
    return 2 * x

double.__module__ = "alm_lib.errors"
assert compiled(double)(2) == 4
"""


def test_with_nowhere_to_cache_a_function_is_still_compiled():
    # Numba has no folder for a function without a file, as for one in a read-only install.
    namespace = {}
    exec(compile("def double(x): return 2 * x", "nowhere.py", "exec"), namespace)
    double = compiled(namespace["double"])
    assert double(2) == 4 and double.signatures


def test_only_the_first_use_announces_compilation(tmp_path):
    (script := tmp_path / "script.py").write_text(PROGRAM)
    for flag in ("first", "second"):
        environment = os.environ | {COMPILING_FLAG: str(tmp_path / flag)}
        subprocess.run([sys.executable, script], env=environment, check=True)
    assert (tmp_path / "first").exists() and not (tmp_path / "second").exists()
