"""`alm build`: execute every notebook in a staging folder and build the site there."""

from __future__ import annotations

import re
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlparse

import joblib
import nbformat
import yaml
from plotly.offline import get_plotlyjs

from alm_lib.errors import InputError
from alm_lib.publish import colab, folders, manifest
from alm_lib.publish.catalogue import parameters_of
from alm_lib.publish.execute import BuildError, Job, execute
from alm_lib.publish.outputs import read_notebook
from alm_lib.publish.pages import staging, verdict_pages
from alm_lib.resources import PROJECT


def build(
    output: Path, *, full: bool = False, repository: str | None = None, project: Path = PROJECT
) -> Path:
    """Build the site as `output`/html. If anything fails, the previous site stays as it was."""
    site = output / "html"
    folders.check_writable(site)
    manifest.refuse_foreign(site)
    with tempfile.TemporaryDirectory() as scratch:
        stage, executed = Path(scratch, "stage"), Path(scratch, "executed")
        repository = _stage_prose(project, stage, repository)
        sources = sorted(project.glob("notebooks/*.ipynb")) + sorted(project.glob("book/*.ipynb"))
        _execute_all(sources, executed, full)
        html = assemble(project, stage, executed, full=full, repository=repository)
        for path, kept in manifest.update(site, html).items():
            print(f"{path} was not as a build left it, so it is kept as {kept.name}.")
    return site


def _stage_prose(project: Path, stage: Path, repository: str | None) -> str | None:
    """Copy the pages and settings. Return the repository's address, if one is configured."""
    shutil.copytree(project / "book", stage, ignore=shutil.ignore_patterns("*.ipynb", ".*"))
    for path in (stage, *stage.rglob("*")):  # The copy of a read-only install is read-only.
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    shutil.copyfile(project / "_toc.yml", stage / "_toc.yml")
    config = yaml.safe_load((project / "_config.yml").read_text(encoding="utf-8"))
    address = repository or config["repository"]["url"] or None
    if address:
        address = address.rstrip("/").removesuffix(".git")
        parts = urlparse(address)
        if parts.scheme != "https" or parts.netloc != "github.com" or parts.path.count("/") != 2:
            raise InputError(
                f"Binder and Colab need a repository on GitHub, not {address!r}. Give the "
                "address of its main page, starting with https://."
            )
        config["repository"]["url"] = address
        config["html"]["use_repository_button"] = True
    else:
        config["launch_buttons"] = {"binderhub_url": "", "colab_url": ""}
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return address


def _execute_all(sources: list[Path], executed: Path, full: bool) -> None:
    executed.mkdir()
    cores = joblib.cpu_count()
    at_once = min(cores, len(sources))
    environment = {"OPENBLAS_NUM_THREADS": "1"}
    if not full:  # Short studies gain more from running side by side than from workers.
        environment["LOKY_MAX_CPU_COUNT"] = str(cores // at_once)
    jobs = []
    for source in sources:
        parameters = {"full": True} if full and "full" in parameters_of(source) else {}
        jobs.append(Job(source, executed / source.name, parameters, environment))
    print(f"Running {len(jobs)} notebooks, {at_once} at a time", flush=True)
    for done, (job, seconds) in enumerate(execute(jobs, at_once), start=1):
        print(f"[{done}/{len(jobs)}] {job.source.name} ran in {seconds:.0f} s", flush=True)


def assemble(
    project: Path, stage: Path, executed: Path, *, full: bool, repository: str | None
) -> Path:
    """Turn staged prose and executed notebooks into a site, and return its folder."""
    print("Building the site", flush=True)
    generated = stage / "_generated"
    generated.mkdir()
    # Notebooks keep their path in the repository, which the launch buttons rely on.
    paths = [next(project.glob(f"*/{p.name}")).relative_to(project) for p in executed.iterdir()]
    entries = []
    for path in sorted(paths):
        notebook = read_notebook(executed / path.name)
        entries += staging.adapt(notebook, path.with_suffix(".html").as_posix(), repository)
        staging.write_cover(notebook, generated)
        (stage / path).parent.mkdir(exist_ok=True)
        nbformat.write(notebook, stage / path)
    for name, text in verdict_pages.fragments(entries, full).items():
        (generated / name).write_text(text, encoding="utf-8")

    launch = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", launch, "build", str(stage), "-W", "-n", "--keep-going", "-q"]
    sphinx = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if sphinx.returncode:
        report = sphinx.stderr.partition("Traceback")[0].strip() or sphinx.stderr[-4000:]
        report = re.sub(r"\x1b\[[\d;]*m", "", report)  # Sphinx colours it even in a pipe.
        raise BuildError(f"The site failed to build:\n{report.replace(f'{stage}/', '')}")

    html = stage / "_build" / "html"
    (html / "scorecard.csv").write_text(verdict_pages.scorecard_csv(entries), encoding="utf-8")
    (html / staging.PLOTLY_SCRIPT).write_text(get_plotlyjs(), encoding="utf-8")
    (html / ".nojekyll").touch()
    shutil.copytree(executed, html / "executed")
    for path in paths:  # The download button should give the notebook as it is stored.
        stored = colab.with_repository((project / path).read_bytes(), repository)
        (html / "_sources" / path).write_bytes(stored)
    return html
