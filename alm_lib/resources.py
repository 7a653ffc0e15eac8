"""Where the book's own files are: in the checkout, or inside an installed wheel."""

from pathlib import Path

from alm_lib.errors import InputError

_PACKAGE = Path(__file__).resolve().parent
PROJECT = _PACKAGE / "_project" if (_PACKAGE / "_project").is_dir() else _PACKAGE.parent
DATA = PROJECT / "data"
NOTEBOOKS = PROJECT / "notebooks"

# The variable that names a file to create when compilation starts, so that `alm` can say so.
COMPILING_FLAG = "ALM_COMPILING_FLAG"

# The two editions of the Schedule P database, by their accident years; see data/README.md.
SCHEDULE_P = {
    "1998-2007": DATA / "schedule_p_1998_2007.parquet",
    "1988-1997": DATA / "schedule_p_1988_1997.parquet",
}


def example_file(name: str) -> Path:
    """The path of a data file that ships with the book, such as ``"prices.csv"``.

    The ``README.md`` beside it gives its source and terms.

    Examples
    --------
    >>> example_file("prices.csv").is_file()
    True
    """
    names = sorted(path.name for path in DATA.iterdir() if path.suffix not in ("", ".md", ".py"))
    if name not in names:
        raise InputError(f"The book ships no file {name!r}. Choose from: {', '.join(names)}.")
    return DATA / name
