"""The `alm` command. Each action imports its own machinery, so that help comes at once."""

from __future__ import annotations

import argparse
import signal
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from alm_lib.errors import AlmError, InputError
from alm_lib.publish.catalogue import all_notebooks, find_notebook, parameters_of, title_of_file


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="alm", description="Build the book or rerun a chapter.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("build", help="run every notebook and build the site")
    command.add_argument("--full", action="store_true", help="use the papers' own sample sizes")
    command.add_argument(
        "--output", type=Path, default=Path("build"), metavar="DIR", help="the site is DIR/html"
    )
    command.add_argument(
        "--repository", metavar="URL", help="a GitHub address for the Binder and Colab buttons"
    )
    command.set_defaults(action=_build)

    command = commands.add_parser("list", help="show the notebooks and their parameters")
    command.add_argument("notebook", nargs="?", help="only this one; any unique prefix")
    command.set_defaults(action=_list)

    command = commands.add_parser("run", help="run one notebook with your own parameters")
    command.add_argument("notebook", help="any unique prefix of its name, or a path")
    command.add_argument(
        "-p",
        dest="values",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter; overrides the file",
    )
    command.add_argument(
        "-f",
        dest="files",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.yml",
        help="read parameters from a YAML file",
    )
    command.add_argument(
        "--output", type=Path, metavar="DIR", help="by default a new folder under runs/"
    )
    command.set_defaults(action=_run)

    command = commands.add_parser("student", help="write the notebooks without their solutions")
    command.add_argument(
        "--output", type=Path, default=Path("student"), metavar="DIR", help="by default student/"
    )
    command.set_defaults(action=_student)

    command = commands.add_parser("calibrate", help="refit the reserve calibration to Schedule P")
    command.add_argument("--output", type=Path, metavar="FILE", help="save the constants as JSON")
    command.set_defaults(action=_calibrate)
    return parser


def _build(arguments: argparse.Namespace) -> None:
    from alm_lib.publish.site import build

    site = build(arguments.output, full=arguments.full, repository=arguments.repository)
    print(f"Open {site / 'index.html'}")


def _list(arguments: argparse.Namespace) -> None:
    for path in [find_notebook(arguments.notebook)] if arguments.notebook else all_notebooks():
        print(f"{path.stem}: {title_of_file(path)}")
        for name, parameter in parameters_of(path).items():
            setting = f"  {name} = {parameter.shown}"
            print(textwrap.fill(setting, 100, subsequent_indent="    "))
            print(f"      {parameter.meaning}")
        print()


def _run(arguments: argparse.Namespace) -> None:
    from alm_lib.publish.rerun import read_parameter_file, rerun
    from alm_lib.report.typed_text import Unquoted

    source = find_notebook(arguments.notebook)
    values: dict[str, object] = {}
    for path in arguments.files:
        values |= read_parameter_file(path)
    values |= {name: Unquoted(_unshielded(text)) for name, text in arguments.values}
    folder = rerun(source, values, arguments.output)
    if arguments.output and folder != arguments.output:
        print(f"{arguments.output} already holds files, which were kept. This run is in {folder}.")
    print(f"Open {folder / source.stem}.html; the notebook and its tables are beside it.")


def _student(arguments: argparse.Namespace) -> None:
    from alm_lib.publish.student import write_student_copies

    print(f"Student copies are in {write_student_copies(arguments.output)}")


def _calibrate(arguments: argparse.Namespace) -> None:
    from alm_lib.models.reserves.calibration import SHIPPED, shipped
    from alm_lib.models.reserves.refit import TOLERANCE, largest_gap, refit

    fitted = refit()
    gap = largest_gap(fitted, shipped())
    verdict = "agrees with" if gap <= TOLERANCE else "differs from"
    print(f"The refit {verdict} {SHIPPED}: the largest gap in a constant is {gap:.1g}.")
    if arguments.output:
        arguments.output.write_text(fitted.to_json(), encoding="utf-8")
        print(f"The constants are in {arguments.output}.")


def _shielded(argv: Sequence[str]) -> list[str]:
    """Put a space before a value such as -1e-3, which argparse would take for a flag."""
    words = list(argv)
    for position in range(2, len(words)):
        is_flag = words[position] in ("-p", "-f", "-h") or words[position].startswith("--")
        if words[position - 2] == "-p" and words[position].startswith("-") and not is_flag:
            words[position] = f" {words[position]}"
    return words


def _unshielded(word: str) -> str:
    return word[1:] if word.startswith(" -") else word


def _stop_signals() -> list[signal.Signals]:
    stops = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal stops the run too, except under nohup.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        stops.append(signal.SIGHUP)
    return stops


def _interrupt(number: int, frame: object) -> None:
    for stop in _stop_signals():  # A second Ctrl-C must not cut the tidying short.
        signal.signal(stop, signal.SIG_IGN)
    raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 2 for bad input, 1 for a failed run and 130 if stopped."""
    arguments = _parser().parse_args(_shielded(sys.argv[1:] if argv is None else argv))
    previous = {stop: signal.signal(stop, _interrupt) for stop in _stop_signals()}
    try:
        arguments.action(arguments)
    except BrokenPipeError:
        return 0
    except (AlmError, OSError) as error:
        print(f"alm: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("alm: stopped. Nothing was written.", file=sys.stderr)
        return 130
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
    return 0
