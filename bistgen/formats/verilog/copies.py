"""Copies of a design's files for Yosys, which reads only plain UTF-8 and takes some names for commands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bistgen.errors import BistgenError, quoted
from bistgen.formats.design import Design
from bistgen.formats.included import INCLUDE, NAMED_ELSEWHERE, STRING
from bistgen.formats.text import Source, is_file, read_text
from bistgen.formats.verilog.preprocessor import COMMENT, NO_BREAK_SPACE
from bistgen.formats.verilog.yosys_json import SourceMap

READMEM = re.compile(r'\$readmem([bh])\s*+\(\s*+"([^"\n]++)"')
DATA_WORD = re.compile(r"//[^\n]*+|/\*.*?\*/|([^\s/]++|/)", re.DOTALL | re.ASCII)
ADDRESS = "@[0-9a-f_]+"
WORDS = {"b": re.compile(f"(?i){ADDRESS}|[01xz?_]+"), "h": re.compile(f"(?i){ADDRESS}|[0-9a-fxz?_]+")}


class Copies(NamedTuple):
    arguments: list[str]
    """For a front end of Yosys: the include folders, the macros and the sources."""
    parameters: tuple[tuple[str, str], ...]
    places: SourceMap
    texts: dict[Path | str, str]
    """Of every file, by the user's name for it."""


def copy_design(sources: Sequence[Source], design: Design, folder: Path) -> Copies:
    """Also what the sources include or read with `$readmem`. Each such name becomes that of its copy."""
    copier = _Copier(sources, design, INCLUDE)
    if any(NAMED_ELSEWHERE.search(file.text) for file in copier.files):
        copier = _Copier(sources, design, STRING)
    for file in copier.files:
        for base, name in READMEM.findall(COMMENT.sub(lambda found: found[0] * (not found[1]), file.text)):
            if path := copier.located(name, file.path):
                _check_data(Source(path, read_text(path)), base)
    paths = {_copy_name(number): file.path for number, file in enumerate(copier.files)}
    for name, text in zip(paths, copier.texts, strict=True):
        (folder / name).write_text(text.replace(NO_BREAK_SPACE, " ") + "\n", "utf-8")
    # A name that a macro puts together is known only to Yosys, which then reads the user's own file.
    links = {f"include{number}": path for number, path in enumerate(copier.folders)}
    for name, path in links.items():
        (folder / name).symlink_to(path.absolute(), target_is_directory=True)
    arguments = [
        *(f"-I{name}" for name in links),
        *(f"-D{name}={value}" for name, value in copier.design.defines),
        *map(_copy_name, range(len(sources))),
    ]
    texts: dict[Path | str, str] = {file.path: file.text for file in copier.files}
    return Copies(arguments, copier.design.parameters, SourceMap(paths | links, copier.strings), texts)


def _check_data(source: Source, base: str) -> None:
    """Yosys takes whatever is no digit for a 0."""
    for found in DATA_WORD.finditer(source.text):
        if found[1] and not WORDS[base].fullmatch(found[1]):
            cause = f"{quoted(found[1])} is no word or address that $readmem{base} can read"
            raise BistgenError(cause, source.place_of(found.start()))


def _copy_name(number: int) -> str:
    return f"{number}.v"


class _Copier:
    """Follows each name that `naming` matches, whether or not a condition turns it off."""

    def __init__(self, sources: Sequence[Source], design: Design, naming: re.Pattern[str]) -> None:
        self.files = list(sources)
        self.folders = list(
            dict.fromkeys([*design.include_dirs, Path(), *(each.path.parent for each in sources)])
        )
        self.strings: dict[str, str] = {}
        self._naming = naming
        self._copies: dict[Path, str] = {}
        defines, parameters = (
            tuple((name, self._renamed(value, sources[0].path)) for name, value in values)
            for values in (design.defines, design.parameters)
        )
        self.design = replace(design, defines=defines, parameters=parameters)
        self.texts = [self._renamed(file.text, file.path) for file in self.files]  # Which grows meanwhile.

    def located(self, name: str, origin: Path) -> Path | None:
        return next(filter(is_file, (folder / name for folder in (origin.parent, *self.folders))), None)

    def _renamed(self, text: str, origin: Path) -> str:
        def renamed(found: re.Match[str]) -> str:
            if path := self.located(found[1], origin):
                with suppress(BistgenError):  # No text: if Yosys does need it, it will say so.
                    copy = self._copy_of(path)
                    self.strings.setdefault(copy, found[1])
                    return found[0].replace(f'"{found[1]}"', f'"{copy}"')
            return found[0]

        return self._naming.sub(renamed, text)

    def _copy_of(self, path: Path) -> str:
        if (key := path.resolve()) not in self._copies:
            self.files.append(Source(path, read_text(path)))
            self._copies[key] = _copy_name(len(self.files) - 1)
        return self._copies[key]
