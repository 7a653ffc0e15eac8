"""A rebuild removes what a build wrote, and nothing else."""

import hashlib
import json
import shutil

import pytest

from alm_lib.publish import manifest

OWN = {".git/HEAD": "main", "CNAME": "name", "_static/logo.svg": "<svg>", "old/deep/notes": "mine"}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    found = {path.relative_to(folder).as_posix(): path.read_text() for path in files}
    found.pop(manifest.MANIFEST, None)
    return found


@pytest.fixture
def site(tmp_path):
    first = {"index.html": "1", "old/page.html": "1", "gone/page.html": "1", "_static/a.css": "1"}
    manifest.update(tmp_path / "html", write(tmp_path / "first", first))
    return write(tmp_path / "html", OWN)


def test_stale_pages_go_and_the_users_files_stay(site, tmp_path):
    new = {"index.html": "2", "_static/b.css": "2"}
    assert manifest.update(site, write(tmp_path / "new", new)) == {}
    assert contents(site) == OWN | new
    assert not (site / "gone").exists()


def test_edited_files_and_files_in_the_way_are_kept(site, tmp_path):
    write(site, {"index.html": "edited", "gone/page.html": "edited", "manual": "a file"})
    new = {"index.html": "2", "manual/api.html": "2", "_static/logo.svg": "2"}
    assert len(manifest.update(site, write(tmp_path / "new", new))) == 3
    assert contents(site) == OWN | new | {
        "index.kept-1.html": "edited",
        "gone/page.html": "edited",
        "manual.kept-1": "a file",
        "_static/logo.kept-1.svg": "<svg>",
    }


@pytest.mark.parametrize("step", range(8))
def test_an_interrupted_update_is_undone(step, site, tmp_path, monkeypatch):
    before, move, calls = contents(site), shutil.move, iter(range(99))

    def interrupted(source, target):
        move(source, target)
        if next(calls) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(shutil, "move", interrupted)
    with pytest.raises(KeyboardInterrupt):
        manifest.update(site, write(tmp_path / "new", {"index.html": "2", "CNAME": "2"}))
    assert contents(site) == before


def test_a_site_from_before_manifests_is_known_by_its_search_index(tmp_path):
    index = json.dumps({"filenames": ["index.md", "notebooks/old.ipynb"]})
    built = ["index.html", "notebooks/old.html", "executed/old.ipynb", "_sources/index.md"]
    built += ["scorecard.csv", "_static/a.css", f"_images/{hashlib.sha256(b'1').hexdigest()}.png"]
    own = OWN | {"notebooks/mine.html": "x", "_images/photo.png": "x", "executed/mine.ipynb": "x"}
    site = write(tmp_path / "html", own | dict.fromkeys(built, "1"))
    (site / "searchindex.js").write_text(f"Search.setIndex({index})")
    new = {"index.html": "2", "_static/a.css": "2"}
    assert manifest.update(site, write(tmp_path / "new", new)) == {}
    assert contents(site) == own | new


def test_a_fresh_clone_of_the_published_branch_may_be_built_into(tmp_path):
    site = write(tmp_path / "html", {".git/HEAD": "pages", "CNAME": "name"})
    manifest.refuse_foreign(site)
    manifest.update(site, write(tmp_path / "new", {"index.html": "1"}))
    assert sorted(contents(site)) == [".git/HEAD", "CNAME", "index.html"]
