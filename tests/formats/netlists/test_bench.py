import pytest

from bistgen.circuit.builder import CircuitBuilder
from bistgen.circuit.netlist import Kind
from bistgen.errors import BistgenError, Location
from bistgen.faultsim.faults import collapsed_faults
from bistgen.formats.circuits import write_circuit
from tests.support import naive
from tests.support.circuits import EDGE_CASES, benchmark, from_bench, random_circuit, read
from tests.support.texts import BENCH_MULTIPLEXER


@pytest.fixture
def path(tmp_path):
    return tmp_path / "tiny.bench"


@pytest.mark.parametrize(
    ("gate", "column"),
    [
        ("AND(a, b)", "0001"),
        ("nand(a,b)", "1110"),
        ("Or ( a , b ) ;", "0111"),
        ("NOR(a,\tb)  # comment", "1000"),
        ("XOR(a, b, b)", "0011"),
        ("XNOR(a, b)", "1001"),
        ("BUF(b)", "0101"),
        ("BUFF(a)", "0011"),
        ("NOT(b)", "1010"),
        ("INV(a)", "1100"),
        ("NAND(a)", "1100"),
        ("gnd", "0000"),
        ("VDD()", "1111"),
        ("1", "1111"),
        ("LUT 0x2 ( a, b )", "0010"),  # The first input is the lowest bit of the row number.
        ("LUT 0xb (a, b)", "1011"),
        ("LUT 0x0 (a, b)", "0000"),
    ],
)
def test_each_gate_and_spelling(gate, column):
    circuit = from_bench(f"y = {gate}\n input (a)\nINPUT( b )\nOutput(y)")
    assert "".join(naive.responses(circuit, naive.exhaustive(2))) == column


@pytest.mark.parametrize("name", ["1", "1GAT(0)", "a[3]", "u1/n$2.q", "\\x<0>", "größe", "INPUT", "AND"])
def test_odd_names_survive_reading_and_writing(path, name):
    write_circuit(
        from_bench(f"INPUT(a)\nOUTPUT({name})\nOUTPUT(y)\n{name} = NOT(a)\ny = AND({name}, a)"), path
    )
    assert read(path).observed_names == [name, "y"]


@pytest.mark.parametrize(
    "circuit", [*map(from_bench, EDGE_CASES.values()), *(random_circuit(n, flip_flops=2) for n in range(8))]
)
def test_written_files_have_the_same_function_and_faults(path, circuit):
    write_circuit(circuit, path)
    copy, rows = read(path), naive.exhaustive(circuit.width)
    assert naive.responses(copy, rows) == naive.responses(circuit, rows)
    assert sorted(collapsed_faults(copy).names()) == sorted(collapsed_faults(circuit).names())


def test_illegal_names_are_changed_aloud_and_stay_distinct(path, caplog):
    where = Location("made")
    builder = CircuitBuilder("made", where)
    for name in ("a b", "a_b", "a,b"):
        builder.add_input(name, where)
    builder.add_gate("y#", Kind.AND, ["a b", "a,b"], where)
    builder.add_output("y#", where)
    write_circuit(builder.build(), path)
    assert read(path).net_names == ("a_b_2", "a_b", "a_b_3", "y_")
    assert "3 names are not legal" in caplog.text


def test_dead_logic_on_an_undriven_net_is_left_out_aloud(caplog):
    assert read(benchmark("s400")).flip_flops
    assert "reaches no output" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NOT(s)", "MAJ(s)", ":6: unknown gate 'MAJ'"),
        ("NOT(s)", "NOT(s, a)", ":6: NOT gate 'n' has 2 inputs"),
        ("NOT(s)", "NOT(u)", ":\\d: combinational loop: '[nu]' -> "),
        ("NOT(s)", "NOT(t)", ":6: net 't' is used but nothing drives it"),
        ("n = NOT(s)", "a = NOT(s)", ":6: net 'a' has two drivers: the other is at .*:3"),
        ("AND(n, q)", "AND(n q)", ":7: cannot read the inputs of 'u'"),
        ("AND(n, q)", "AND()", ":7: AND gate 'u' has 0 inputs"),
        ("DFF(y)", "DFF(y, s)", ":5: DFF 'q' has 2 inputs"),
        ("0x8", "0x18", ":8: truth table '0x18' is too long"),
        ("0x8", "8", ":8: a LUT needs a hexadecimal"),
        ("INPUT(a)", "INPUT a", ":3: cannot read"),
    ],
)
def test_bad_netlists_are_refused_with_line_and_cause(old, new, message):
    with pytest.raises(BistgenError, match=f"^tiny.bench{message}"):
        from_bench(BENCH_MULTIPLEXER.replace(old, new))
