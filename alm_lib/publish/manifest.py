"""Put a new site in place of the last one, removing only the files that a build wrote.

A build lists its files with their checksums. Whatever is not on that list as it stands is the
user's: it stays, or is renamed if the new site needs its place.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from alm_lib.errors import InputError

MANIFEST = ".alm-build.json"

# What a host or a fresh clone holds before the first build, besides hidden files.
_HOSTING = ("CNAME", "README", "LICENSE")


def refuse_foreign(site: Path) -> None:
    """Refuse to mix the book into a folder that is in use for something else."""
    if not site.exists() or (site / MANIFEST).exists() or (site / "scorecard.csv").exists():
        return
    if site.is_file() or any(not item.name.startswith((".", *_HOSTING)) for item in site.iterdir()):
        raise InputError(
            f"{site} holds files that are not a build of this book. Move them, or choose another "
            "--output folder."
        )


def update(site: Path, finished: Path) -> dict[Path, Path]:
    """Make `site` hold the `finished` build, or leave it as it was. Return the renamed files."""
    new = _checksums(finished)
    (finished / MANIFEST).write_text(json.dumps(new, indent=0), encoding="utf-8")
    site.mkdir(parents=True, exist_ok=True)
    old = _written_by_a_build(site, new)
    moves: list[tuple[Path, Path]] = []
    renamed = {}

    def move(source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        moves.append((source, target))
        shutil.move(source, target)

    # On the site's own file system, where each move is a quick rename.
    with tempfile.TemporaryDirectory(prefix=".alm-", dir=site) as hidden:
        arriving = Path(shutil.copytree(finished, Path(hidden, "new")))
        try:
            for name in old:
                move(site / name, Path(hidden, "old", name))
            for name in [*new, MANIFEST]:
                if obstacle := _obstacle(site, name):
                    renamed[obstacle] = _spare_name(obstacle)
                    move(obstacle, renamed[obstacle])
                move(arriving / name, site / name)
        except BaseException:
            for source, target in reversed(moves):
                if _is_taken(target) and not _is_taken(source):
                    shutil.move(target, source)
            raise
    for name in old:
        for folder in Path(name).parents[:-1]:
            with suppress(OSError):  # Only an emptied folder goes.
                (site / folder).rmdir()
    return renamed


def _checksum(path: Path) -> str | None:
    if path.is_symlink() or not path.is_file():
        return None
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _checksums(folder: Path) -> dict[str, str | None]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _checksum(path) for path in files}


def _written_by_a_build(site: Path, new: dict[str, str | None]) -> list[str]:
    try:
        listed = dict(json.loads((site / MANIFEST).read_text(encoding="utf-8")))
        names = {name for name, checksum in listed.items() if _checksum(site / name) == checksum}
    except (OSError, ValueError, TypeError):
        names = _written_without_a_manifest(site, new)
    names |= {name for name, checksum in new.items() if _checksum(site / name) == checksum}
    inside = site.resolve()
    return [
        name
        for name in sorted({*names, MANIFEST})
        if _checksum(site / name) and (site / name).resolve() == inside / name
    ]


def _written_without_a_manifest(site: Path, new: dict[str, str | None]) -> set[str]:
    """The files of a site from before builds kept a list. Its search index names its pages."""
    try:
        index = (site / "searchindex.js").read_text(encoding="utf-8")
        sources = json.loads(index[index.index("(") + 1 : index.rindex(")")])["filenames"]
    except (OSError, ValueError, KeyError):
        return set()
    names = {"searchindex.js", "search.html", "genindex.html", "objects.inv", "scorecard.csv"}
    names |= {".buildinfo", ".nojekyll", "_images/cover.png"}
    names |= {name for name in new if name.startswith("_static/")}
    for source in sources:
        names |= {f"_sources/{source}", re.sub(r"\.\w+$", ".html", source)}
        if source.endswith(".ipynb"):
            names.add(f"executed/{Path(source).name}")
    # A figure is named after its own checksum.
    figures = (path for path in site.glob("_images/*.png") if path.stem == _checksum(path))
    return names | {f"_images/{path.name}" for path in figures}


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _obstacle(site: Path, name: str) -> Path | None:
    """What stands where the file `name` or one of its folders has to go."""
    for folder in reversed(Path(name).parents[:-1]):
        if (site / folder).is_symlink() or (site / folder).is_file():
            return site / folder
    return site / name if _is_taken(site / name) else None


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not _is_taken(name))
