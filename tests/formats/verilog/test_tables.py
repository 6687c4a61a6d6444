import pytest

from tests.support.icarus import check_equivalent
from tests.support.texts import VERILOG_PRIMITIVES
from tests.support.verilog import read_netlist, refusal, saved


def test_primitives_become_gates_latches_and_flip_flops(tmp_path):
    path = saved(tmp_path, VERILOG_PRIMITIVES)
    circuit = read_netlist(path)
    assert (len(circuit.flip_flops), len(circuit.latches)) == (1, 1)
    check_equivalent(tmp_path, circuit, [path], {"rn": 0}, steps=600, skip=24)


@pytest.mark.parametrize(
    "table",
    [
        "0 0 : 0; 1 1 : 1;",  # Leaves two rows unknown.
        "(01) 0 : ? : 0; (01) 1 : ? : 1; (10) 0 : ? : 0; (10) 1 : ? : 1; ? * : ? : -;",  # Both edges.
        "0 0 0 : 1;",
        "0 ? : 1; 1 ? : -;",  # Keeps a state that it does not have.
        "0 ? : 1; 1 ? : ? : 0;",
    ],
)
def test_any_other_table_is_refused(tmp_path, table):
    text = f"""module m (input a, b, output y); odd (y, a, b); endmodule
        primitive odd (y, a, b); output y; input a, b; table {table} endtable endprimitive"""
    error = refusal(saved(tmp_path, text))
    assert ("primitive 'odd'" in error.cause, error.where.line) == (True, 2)
