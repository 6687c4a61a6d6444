import pytest

from tests.support.verilog import saved

TROUBLE = """
module box (input i, output o); endmodule
module m (input clk, other, rst_n, en, d, spare, output [7:0] y, output z, inout pad);
  reg a, b, c, e, f, l; reg g = 1'b0;
  wire gated = clk & en; wire clear = a & d;
  always @(posedge clk or negedge rst_n) if (!rst_n) a <= 0; else a <= d;
  always @(negedge other) b <= d;
  always @(posedge gated) c <= d;
  always @(posedge a) e <= d;
  always @(posedge clk or posedge clear) if (clear) f <= 0; else f <= d;
  always @(posedge clk) g <= other;
  always @* if (en) l <= d;
  box unit (d, y[0]);
  assign y[7:1] = {b, c, e, f, g, l, 1'bx};
  bufif1 (z, d, en);
endmodule"""


def test_each_structure_is_found_and_named(cli, tmp_path):
    report = cli("info", saved(tmp_path, TROUBLE), "--json").json
    assert {finding["kind"]: finding["names"] for finding in report["findings"]} == {
        "several_clocks": ["clk", "other"],
        "both_edges": ["b"],
        "gated_clocks": ["gated"],
        "derived_clocks": ["a"],
        "clocks_as_data": ["other"],
        "internal_resets": ["clear"],
        "latches": ["l"],
        "tri_states": ["z"],
        "inouts": ["pad"],
        "black_boxes": ["unit"],
        "x_sources": ["y[1]"],
        "initial_values": ["g"],
        "control_logic": ["rst_n", "en", "a", "gated", "clear"],
        "dead_logic": ["spare"],
    }
    assert report["circuit"] == {"name": "m", "inputs": 4, "outputs": 9, "gates": 3, "flip_flops": 6}
    assert report["clocks"][0] == {"net": "clk", "edge": "rising", "flip_flops": 3}
    assert report["resets"][0] == {"net": "rst_n", "active": 0, "flip_flops": 1}
    text = " ".join(cli("info", tmp_path / "design.v").out.split())
    assert all(finding["meaning"] in text and finding["advice"] in text for finding in report["findings"])


def test_the_hardest_nets_come_first(cli, tmp_path):
    text = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nwide = AND(a, b, c)\ny = OR(wide, c)"
    report = cli("info", saved(tmp_path, text, "t.bench"), "--json").json
    assert report["findings"] == report["clocks"] == []
    assert report["hardest_to_control"][0] == {"net": "wide", "value": 1, "cost": 4}
    assert report["hardest_to_observe"][0] == {"net": "a", "cost": 5}


@pytest.mark.parametrize("gate", ["NOT", "DFF"])
def test_only_schemes_that_fit_are_advised(cli, tmp_path, gate):
    text = f"INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = {gate}(n)"
    out = cli("info", saved(tmp_path, text, "t.bench")).out
    assert ("subspace" in out, "stored data" in out) == (gate == "NOT", gate == "DFF")


def test_a_loop_is_refused_with_what_it_means(cli, tmp_path):
    outcome = cli("info", saved(tmp_path, "module m (input a, output y);\nnand (y, a, y);\nendmodule"))
    assert (outcome.status, outcome.out) == (2, "")
    assert "design.v:2: combinational loop: 'y' -> 'y'. A loop may hold state" in outcome.err


SIZED = '`include "gate.vh"\nmodule m (input [`W-1:0] a, output y); leaf u (a[0], y); endmodule'


def test_a_file_list_brings_files_and_options(cli, tmp_path, monkeypatch):
    saved(tmp_path, SIZED, "my rtl/top.v")
    saved(tmp_path, "`define GATE not", "inc/gate.vh")
    saved(tmp_path, "module leaf (input i, output o); `GATE (o, i); endmodule", "lists/leaf.v")
    saved(tmp_path, "-v leaf.v", "lists/inner.f")
    saved(
        tmp_path,
        '// the design\n+incdir+$INC +define+W=3+N=8\'hff\n"my rtl/top.v" # top\n-f lists/inner.f',
        "all.f",
    )
    monkeypatch.setenv("INC", "inc")
    assert cli("info", "-f", "all.f", "--json").json["circuit"]["inputs"] == 3
    assert cli("info", "-f", "all.f", "-D", "W=5", "--json").json["circuit"]["inputs"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n-y cells", "all.f:2: unknown option '-y'"),
        ("-f all.f", "includes itself"),
        ('"open', "all.f:1: cannot read"),
        ("-I", "needs a value"),
        ("gone.v", "no such file"),
    ],
)
def test_a_bad_file_list_is_refused(cli, tmp_path, text, message):
    saved(tmp_path, text, "all.f")
    outcome = cli("info", "-f", "all.f")
    assert (outcome.status, message in outcome.err) == (2, True)


def test_convert_goes_between_bench_and_verilog_and_spares_its_input(cli, tmp_path):
    text = "# t\nINPUT(1)\nINPUT(b)\nOUTPUT(y)\nq = DFF(y)\ny = NAND(1, b, q)\n"
    saved(tmp_path, text, "t.bench")
    assert (
        cli("convert", "t.bench", "-o", "t.v").status == cli("convert", "t.v", "-o", "back.bench").status == 0
    )
    assert (tmp_path / "back.bench").read_text() == text
    assert cli("convert", "t.v", "-o", "t.v").status == 2
