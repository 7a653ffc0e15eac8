"""Where the book's own files are: in the checkout, or inside an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
PROJECT = _PACKAGE / "_project" if (_PACKAGE / "_project").is_dir() else _PACKAGE.parent
DATA = PROJECT / "data"
NOTEBOOKS = PROJECT / "notebooks"

# The variable that names a file to create when compilation starts, so that `alm` can say so.
COMPILING_FLAG = "ALM_COMPILING_FLAG"
