import random

import pytest

from bistgen.errors import BistgenError
from tests.support import naive
from tests.support.circuits import read, shared
from tests.support.texts import KISS2_TURNSTILE

MACHINES = ["bbara", "dk27", "kirkman", "lion", "mark1", "opus", "planet", "s27", "train11"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "machine.kiss2"


def check_against_table(circuit, text):
    """Every row of the file, from every state that it covers, with its open inputs filled at random."""
    rng, codes = random.Random(1), circuit.machine.codes
    patterns, expected = [], []
    for words in (line.split() for line in text.splitlines() if line.strip() and line[0] != "."):
        inputs, present, following, outputs = words
        for state in list(codes if present == "*" else [present]) * 3:
            patterns.append("".join(rng.choice("01") if bit == "-" else bit for bit in inputs) + codes[state])
            expected.append(outputs + ("-" * len(codes[state]) if following == "*" else codes[following]))
    assert len(set(codes.values())) == len(codes)
    for response, wanted in zip(naive.responses(circuit, patterns), expected, strict=True):
        assert all(want in ("-", bit) for bit, want in zip(response, wanted, strict=True))


@pytest.mark.parametrize("name", MACHINES)
def test_the_circuit_makes_every_transition(name, caplog):
    path = shared(f"kiss2/{name}.kiss2")
    check_against_table(read(path), path.read_text())
    assert not caplog.text


def test_names_reset_state_and_transitions_are_kept(path):
    path.write_text(KISS2_TURNSTILE)
    circuit = read(path)
    check_against_table(circuit, KISS2_TURNSTILE)
    assert [port.name for port in circuit.ports] == ["stop", "coin", "open", "alarm"]
    assert circuit.machine.codes == {"locked": "00", "halted": "01", "free": "10"}
    assert circuit.machine.transitions[0][:4] == ("1-", None, "halted", "01")
    assert naive.responses(circuit, ["1XXX"]) == ["0101"]


def test_given_codes_are_used_even_in_a_blif_wrapper(tmp_path):
    codes = ".code locked 100\n.code free 010\n.code halted 001\n"
    (tmp_path / "m.blif").write_text(f".model m\n.start_kiss\n{KISS2_TURNSTILE}.end_kiss\n{codes}.end\n")
    circuit = read(tmp_path / "m.blif")
    check_against_table(circuit, KISS2_TURNSTILE)
    assert [flop.initial for flop in circuit.flip_flops] == [True, False, False]


def test_a_machine_without_inputs(path):
    path.write_text(".i 0\n.o 1\ntick tock 0\ntock tick 1\n.e\n")
    assert naive.responses(read(path), ["0", "1"]) == ["01", "10"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("01 free free 10", "0- free free 10", ":10: this transition contradicts the one on line 9"),
        ("00 locked locked 00", "11 locked halted 11", ":12: this transition contradicts the one on line 8"),
        ("01 free free 10", "01 free free 1", ":10: cannot read"),
        (".r locked", ".r shut", ":7: no transition has the reset state 'shut'"),
        (".p 5", ".p 6", "declares 6 transitions, but the file has 5"),
        (".s 3", ".code free 1", "every state a code"),
        (".ilb stop coin", ".ilb stop", "declares 2 inputs, but 1 are named"),
        (".i 2\n", "", "must come before"),
    ],
)
def test_bad_tables_are_refused(path, old, new, message):
    path.write_text(KISS2_TURNSTILE.replace(old, new))
    with pytest.raises(BistgenError, match=message):
        read(path)
