"""The files that a design's sources bring in by name, found before the design is read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bistgen.errors import BistgenError
from bistgen.formats.text import is_file, read_text

INCLUDE = re.compile(r'`include\s*+"([^"\n]++)"')
STRING = re.compile(r'"([^"\n]*+)"')
NAMED_ELSEWHERE = re.compile(r'`include\s*[^\s"]|\$readmem')
"""The name may then be in a macro or a parameter, so any string that names a file is taken for it."""


def included_files(paths: Sequence[Path], include_dirs: Sequence[Path], values: Sequence[str]) -> list[Path]:
    """Perhaps more than are read: conditions are not followed. `values` are of macros and parameters."""
    texts = {path.resolve(): (path, _text(path)) for path in paths if is_file(path)}
    found: list[Path] = []
    while True:
        is_indirect = any(map(_names_indirectly, (text for _, text in texts.values())))
        names = {
            name for _, text in texts.values() for name in (STRING if is_indirect else INCLUDE).findall(text)
        }
        names.update(value.strip('"') for value in values if is_indirect)
        folders = {Path(), *include_dirs, *(path.parent for path, _ in texts.values())}
        files = sorted(path for folder in folders for name in names if is_file(path := folder / name))
        if not (new := {path.resolve(): path for path in files if path.resolve() not in texts}):
            return found
        found += new.values()
        texts |= {key: (path, _text(path)) for key, path in new.items()}


def _names_indirectly(text: str) -> bool:
    return bool(NAMED_ELSEWHERE.search(text)) or "textio" in text.lower()


def _text(path: Path) -> str:
    with suppress(BistgenError):  # The reader will say what is wrong with it.
        return read_text(path)
    return ""
