import random

import pytest

from bistgen.circuit.netlist import Kind
from bistgen.errors import BistgenError
from bistgen.formats.circuits import write_circuit
from tests.support import naive
from tests.support.circuits import EDGE_CASES, benchmark, from_bench, random_circuit, read, shared
from tests.support.graphs import MACRO_MODEL, model_text, random_graphs, walk


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.agm"


@pytest.mark.parametrize("seed", range(25))
def test_macro_graphs_become_gates_with_the_function_of_the_walk(path, seed):
    graphs = random_graphs(seed)
    path.write_text(model_text(graphs))
    rows = naive.exhaustive(4)
    assert naive.responses(read(path), rows) == ["{}{}".format(*walk(graphs, row)[-2:]) for row in rows]


def test_ports_keep_their_names_and_inverted_chains_are_one_gate(path):
    path.write_text(MACRO_MODEL)
    circuit = read(path)
    assert [port.name for port in circuit.ports] == ["a", "b", "c", "y", "z"]
    assert circuit.kinds[circuit.net_index["a_v3"]] == Kind.NOR
    assert circuit.gate_count == 6


@pytest.mark.parametrize("name", ["c17", "c432", "c499", "c2670"])
def test_models_agree_with_the_bench_files(name):
    model, bench = read(shared(f"turbo-tester/{name}.agm")), read(benchmark(name))
    rng = random.Random(1)
    rows = [format(rng.getrandbits(bench.width), f"0{bench.width}b") for _ in range(100)]
    columns = [int(output.removeprefix("o_")) - 1 for output in model.observed_names]
    expected = ["".join(row[column] for column in columns) for row in naive.responses(bench, rows)]
    assert naive.responses(model, [row[::-1] for row in rows]) == expected


@pytest.mark.parametrize(
    "circuit",
    [*map(from_bench, EDGE_CASES.values()), *(random_circuit(n, flip_flops=n % 2) for n in range(6))],
)
def test_a_written_model_has_the_same_function_with_its_ports_reversed(path, circuit):
    write_circuit(circuit, path)
    rows = naive.exhaustive(circuit.width)
    found = naive.responses(read(path), [row[::-1] for row in rows])
    assert [row[::-1] for row in found] == naive.responses(circuit, rows)


def test_a_model_is_written_with_its_own_graphs(path, tmp_path):
    path.write_text(MACRO_MODEL)
    write_circuit(read(path), tmp_path / "copy.agm")
    copy, original = read(tmp_path / "copy.agm"), read(path)
    assert [variable[:3] for variable in copy.variables] == [variable[:3] for variable in original.variables]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("STRUCTURAL", "STRUCTURAL\nSSMIBDD#", ":3: this model is in the S3BDD dialect"),
        ("STRUCTURAL", "RTL", ":2: mode 'RTL' is not supported"),
        ("0 Cons", "1 Cons", ":1: constants"),
        ("(________)", "(____d___)", ":6: variable flags"),
        ("( 2 0) V = 1", "( 3 0) V = 1", ":10: the graph of 'y' is no SSBDD"),
        ("( 2 0) V = 1", "( 1 0) V = 1", ":13: successor 1 is no later node"),
        ("( 2 0) V = 1", "( 2 0) V = 6", ":13: there is no variable 6"),
        ("( 2 0) V = 1", "( 2 0) V = 4", "combinational loop"),
        ("LEN = 4", "LEN = 5", ":16: the graph of 'y' has 4 of its 5 nodes"),
        ("VAR# 1", "VAR# 2", ":4: variable 2 is out of order"),
        ("2 Outs", "3 Outs", "declares 3 outputs, but the file ends with 2"),
    ],
)
def test_bad_models_are_refused(path, old, new, message):
    path.write_text(MACRO_MODEL.replace(old, new))
    with pytest.raises(BistgenError, match=message):
        read(path)


def test_the_s3bdd_samples_are_refused_by_name():
    with pytest.raises(BistgenError, match="S3BDD"):
        read(shared("turbo-tester/s3bdd/c432.agm"))
