"""The example's Verilog in `rtl_out/`. `make demo` writes it anew."""

from pathlib import Path

from tests.support.circuits import EXAMPLES, ROOT

STORED = ROOT / "rtl_out" / "guard"


def test_the_stored_verilog_is_what_its_plan_gives_today(cli):
    report = cli("build", EXAMPLES / "guard.v", "--plan", STORED / "plan.json", "-o", "new", "--json").json
    assert report["test_coverage"] == 100
    assert report["verification"]["passed"]
    stored, new = (
        {path.name: path.read_text() for path in folder.glob("rtl/*")} for folder in (STORED, Path("new"))
    )
    assert stored == new
    assert (STORED / "bistgen.sha256").read_text() == Path("new/bistgen.sha256").read_text()


def test_random_patterns_test_it_badly(cli):
    assert (
        cli("faultsim", EXAMPLES / "guard.v", "--random", 100_000, "--prove", "--json").json["test_coverage"]
        < 90
    )
