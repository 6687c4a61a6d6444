import random

import pytest

from bistgen.circuit.netlist import Cover
from bistgen.errors import BistgenError
from bistgen.faultsim.faults import all_faults
from tests.support import naive
from tests.support.circuits import read
from tests.support.texts import EQN_ADDER


@pytest.fixture
def path(tmp_path):
    return tmp_path / "logic.eqn"


def from_eqn(path, text):
    path.write_text(text)
    return read(path)


def random_expression(rng, names, size):
    """Python gives `~`, `&`, `^` and `|` the precedence that equation files do."""
    if size == 1:
        return rng.choice(["", "", "~"]) + rng.choice([*names * 6, "0", "1"])
    left = rng.randrange(1, size)
    text = f" {rng.choice('&&||^')} ".join(random_expression(rng, names, n) for n in (left, size - left))
    return rng.choice([text, text, f"({text})", f"~({text})"])


@pytest.mark.parametrize("seed", range(40))
def test_expressions_mean_what_python_makes_of_them(path, seed):
    rng = random.Random(seed)
    names = list("abcdefghij"[: rng.choice([3, 10])])
    python = random_expression(rng, names, rng.choice([1, 2, 3, 5, 30]))
    spelled = python.translate(str.maketrans("~&|", rng.choice(["!*+", "~&|", "! +"])))
    circuit = from_eqn(path, f"INORDER = {' '.join(names)};\nOUTORDER = y;\ny = {spelled};")
    rows, code = naive.exhaustive(len(names)), compile(python, "expression", "eval")
    expected = [str(eval(code, dict(zip(names, map(int, row), strict=True))) & 1) for row in rows]
    assert naive.responses(circuit, rows) == expected


@pytest.mark.parametrize(
    ("expression", "column"),
    [("a' b", "0100"), ("(a + b)'", "1000"), ("a == b", "1001"), ("a != b", "0110"), ("a * !a + b", "0101")],
)
def test_the_spellings_of_sis(path, expression, column):
    circuit = from_eqn(path, f"INORDER = a b; OUTORDER = y; y = {expression};")
    assert "".join(naive.responses(circuit, naive.exhaustive(2))) == column


def test_each_equation_is_one_cell_with_its_cover(path):
    circuit = from_eqn(path, EQN_ADDER)
    assert naive.responses(circuit, naive.exhaustive(3)) == ["00", "10", "10", "01", "10", "01", "01", "11"]
    assert circuit.cells[0].cover == Cover(("10", "01"))
    assert len(all_faults(circuit)) == 2 * (6 + 8)  # Six nets, four of which have two branches.


def test_missing_port_lists_are_inferred_aloud(path, caplog):
    circuit = from_eqn(path, "n = b + a;\ny = !n;")
    assert [port.name for port in circuit.ports] == ["b", "a", "y"]
    assert "no INORDER line, so it is taken to be 'b a'" in caplog.text


def test_deep_nesting_needs_no_recursion(path):
    circuit = from_eqn(path, f"INORDER = a; OUTORDER = y; y = {'!(' * 5001}a{')' * 5001};")
    assert naive.responses(circuit, ["0", "1"]) == ["1", "0"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("!a * b;", "!a * b", ":5: unexpected `=`"),
        ("!a * b;", "(!a * b;", ":4: the expression lacks a `\\)`"),
        ("!a * b;", "!a * b);", ":4: this `\\)` closes no bracket"),
        ("!a * b;", "!a *;", ":4: the expression lacks its last operand"),
        ("!a * b;", "a % b;", ":4: unexpected '%'"),
        ("!a * b;", "c;", ":4: net 'c' is used but nothing drives it"),
    ],
)
def test_bad_equations_are_refused(path, old, new, message):
    with pytest.raises(BistgenError, match=message):
        from_eqn(path, EQN_ADDER.replace(old, new))
