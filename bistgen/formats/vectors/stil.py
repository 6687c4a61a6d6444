"""STIL scan and parallel patterns. The reader and writer are slow to import, so they wait for a STIL file."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from bistgen.circuit.netlist import Circuit
from bistgen.circuit.patterns import Patterns
from bistgen.formats.patterns import Exchange, PatternFormat, Simulate
from bistgen.formats.text import Lines


def read(path: Path, lines: Lines, circuit: Circuit) -> Iterator[Exchange]:
    from bistgen.formats.stil import reader

    return reader.read(path, lines, circuit)


def write(circuit: Circuit, blocks: Iterable[Patterns], simulate: Simulate, stream: TextIO) -> None:
    from bistgen.formats.stil import writer

    writer.write(circuit, blocks, simulate, stream)


FORMAT = PatternFormat(
    "STIL", (".stil",), re.compile(r"^[ \t]*+STIL\s++[0-9]", re.MULTILINE), read, write, has_masks=True
)
