"""Runs Yosys, from the pyosys wheel, in a process of its own, since any error there exits the process."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from bistgen.errors import BistgenError, Location
from bistgen.tools import yosys_child
from bistgen.tools.process import Finished, run_in_scratch

Command = str | Sequence[str]
"""Our own text, which is split at spaces, or a list of words, which reach Yosys as they are.

Whatever comes from a user goes in a list, and a user's file through `file_word` too.
"""

ERROR_LINE = re.compile(r"^(?:(?P<path>.+?):(?P<line>\d+)[\d.:-]*: )?(?:ERROR|error): (?P<cause>.*)", re.M)


class YosysError(BistgenError):
    """`log` is all that Yosys printed."""

    log = ""


def yosys_version() -> str:
    return metadata.version("pyosys")


def file_word(path: Path) -> str:
    """A file to read, spelt so that Yosys takes it for no option, pattern or shorthand."""
    return re.sub(r"([\\*?\[\]])", r"\\\1", str(path.absolute()))


def run_yosys(commands: Iterable[Command], folder: Path) -> str:
    """Runs `commands` in a scratch `folder`, and gives the log. Name files in `folder` without a path.

    Yosys pastes file names into ABC's scripts, so copy what ABC reads into `folder` first.
    """
    words = [command.split() if isinstance(command, str) else list(command) for command in commands]
    (folder / "commands.json").write_text(json.dumps(words))
    # -P keeps the child's own folder, whose modules could shadow others, off the import path.
    child = [sys.executable, "-P", yosys_child.__file__, "commands.json"]
    finished = run_in_scratch(child, folder)
    if finished.status:
        raise _error(finished)
    return finished.output


def _error(finished: Finished) -> YosysError:
    if found := ERROR_LINE.search(finished.output):
        where = Location(found["path"], int(found["line"])) if found["path"] else None
        error = YosysError(f"Yosys: {found['cause'].strip().rstrip('.')}", where)
    else:
        error = YosysError(f"Yosys stopped: {finished.last_lines()}")
    error.log = finished.output
    return error
