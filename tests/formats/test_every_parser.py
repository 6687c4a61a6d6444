"""What holds for every parser: damage gives a result or a clear error, and layout changes nothing."""

import gzip
import re

import pytest

from bistgen.errors import BistgenError
from bistgen.formats.circuits import circuit_formats
from bistgen.formats.patterns import pattern_formats
from bistgen.formats.verilog import rtl
from tests.support.damage import attempt, mutants
from tests.support.samples import SAMPLES
from tests.support.vhdl import needs_ghdl

ENCODINGS = {
    "UTF-16, CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Latin-1, CR": lambda text: text.replace("\n", "\r").encode("latin-1"),
    "byte-order mark, gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
}
LAYOUTS = {
    "comment": lambda text, sample: sample.comment.format("größer als 5 °C\x85 (é)") + "\n" + text,
    "capitals": lambda text, sample: recased(text, sample, str.upper),
    "small letters": lambda text, sample: recased(text, sample, str.lower),
    "tabs": lambda text, _: re.sub(r'("[^"\n]*")| ', lambda found: found[1] or "\t", text),
    "blank lines": lambda text, _: "\n" + re.sub(r"(?<!\\)\n", "\n\n \n", text),
    "indented": lambda text, _: "  " + text.replace("\n", "\n\t"),
    "trailing spaces": lambda text, _: text.replace("\n", " \t\n"),
    "no final newline": lambda text, _: text.rstrip(),
}


def recased(text, sample, change):
    return re.sub(sample.any_case, lambda found: change(found[0]), text)


@pytest.fixture(
    params=[pytest.param(name, marks=[needs_ghdl] * (each.tool == "ghdl")) for name, each in SAMPLES.items()]
)
def sample(request, monkeypatch):
    """Damage sends many a netlist to Yosys. That is slow, and the samples of RTL try it."""

    def refuse(sources, *_):
        raise BistgenError("this is no netlist", sources[0].at())

    if not SAMPLES[request.param].tool:
        monkeypatch.setattr(rtl, "synthesize", refuse)
    return SAMPLES[request.param]


@pytest.fixture
def outcome(sample, tmp_path):
    return lambda content: attempt(sample.read, tmp_path / f"sample{sample.suffix}", content)


def test_every_format_has_a_sample():
    sampled = {each.suffix for each in SAMPLES.values()}
    assert [
        each.name for each in circuit_formats() + pattern_formats() if sampled.isdisjoint(each.suffixes)
    ] == []


def test_a_file_reads_the_same_however_it_is_saved(sample, outcome):
    whole, text = outcome(sample.text), sample.text
    assert whole
    for name, change in LAYOUTS.items():
        text = change(text, sample)
        assert sample.tool or outcome(change(sample.text, sample)) == whole, name
    for name, encode in ENCODINGS.items():
        assert outcome(encode(text)) == whole, name


def test_damage_gives_a_result_or_a_clear_error(sample, outcome):
    results = [outcome(mutant) for mutant in mutants(sample.text, 3 if sample.tool else 150)]
    assert sample.tool or (None in results and any(results))


def test_a_file_that_is_cut_short_is_not_taken_for_a_whole_one(sample, outcome, caplog):
    text = sample.text.rstrip()
    step = len(text) // 2 if sample.tool else 1 + len(text) // 300
    whole = sample.tool or outcome(text)
    for end in range(len(text) - 1, 0, -step):
        caplog.clear()
        found = outcome(text[:end])
        if found is None or "cut short" in caplog.text or sample.cut == "unnoticed":
            continue
        assert found == (whole[: len(found)] if sample.cut == "loses rows" else whole), text[:end]


def test_a_gzip_file_that_is_cut_short_is_refused(sample, outcome):
    packed = gzip.compress(sample.text.encode())
    for end in (1, 2, 12, len(packed) // 2, len(packed) - 8, len(packed) - 1):
        assert outcome(packed[:end]) is None, end
