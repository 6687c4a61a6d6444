from pathlib import Path

import pytest

from tests.support.circuits import EXAMPLES
from tests.support.weighted import bits_of

FOLDER = EXAMPLES / "weights"
AND_OR, TIMER = FOLDER / "and_or.bench", FOLDER / "timer.bench"


@pytest.mark.parametrize("method", ["optimised", "cubes", "bit-fixing", "structural"])
def test_each_method_reports_weights_and_coverage(cli, method):
    report = cli("weights", AND_OR, "--method", method, "--effort", "quick", "--json").json
    sets = report["generator"]["weight_sets"]
    assert (report["method"], report["test_coverage"], report["circuit"]["inputs"]) == (method, 100, 8)
    assert {name: len(row) for name, row in report["weights"].items()} == {f"a{n}": sets for n in range(8)}
    assert sum(report["generator"]["set_lengths"]) == report["patterns"]
    assert report["detected_after_set"][-1] == report["faults"]["detected"] == report["faults"]["total"]


def test_the_table_has_a_row_an_input(cli):
    out = cli("weights", FOLDER / "all_ones.bench", "--method", "structural").out
    assert [line.split() for line in out.splitlines()[-13:]] == [["Coverage", "100.00%"]] + [
        [f"a{n}", "15/16"] for n in range(12)
    ]


def test_written_weights_can_be_given_back(cli):
    found = cli("weights", TIMER, "-o", "w.txt", "--effort", "quick", "--json").json
    again = cli("weights", TIMER, "--weights", "w.txt", "--json").json
    assert (again["weights"], again["method"], again["test_coverage"]) == (found["weights"], "given", 100)


def test_a_missed_target_exits_1(cli):
    outcome = cli("weights", TIMER, "--coverage", 100, "--max-patterns", 5, "--effort", "quick")
    assert outcome.status == 1
    assert "short of the 100% asked for" in outcome.out


def test_a_coverage_that_looks_like_a_fraction_is_warned_of(cli):
    def warnings(coverage):
        return cli("weights", AND_OR, "--method", "structural", "--coverage", coverage).err

    assert "0.99 asks for 0.99%, not 99%" in warnings(0.99)
    assert "percent" not in warnings(2)


def test_rounding_and_idle_sets_are_warned_of(cli):
    Path("w.txt").write_text("* 0.5 0\na1 0.01 0\n")
    outcome = cli("weights", AND_OR, "--weights", "w.txt", "--coverage", 10, "--json")
    assert "the weight 0.01 of 'a1' is rounded to 1/16" in outcome.err
    assert "1 of the 2 weight sets detect nothing new" in outcome.err


@pytest.mark.parametrize("command", [["weights"], ["build", "--scheme", "weighted"]])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--weight", "a0=1.5"], "the weight 1.5 is outside 0 to 1"),
        (["--weight", "b=0.5"], "no input 'b'"),
        (["--weights", "absent.txt"], "absent.txt: no such file"),
        (["--weight-sets", "0"], "at least 1 weight set"),
        (["--weights", FOLDER / "and_or.weights", "--weight-sets", "2"], "--weights gives the sets"),
        (["--weights", FOLDER / "and_or.weights", "--max-patterns", "100"], "asks for 128 patterns"),
    ],
)
def test_bad_weights_are_refused_and_nothing_written(cli, command, options, message):
    outcome = cli(*command, AND_OR, *options, "-o", "out")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not Path("out").exists()


def test_a_build_runs_the_users_sets_and_is_verified(cli):
    given = ["--weights", FOLDER / "and_or.weights", "--weight", "a7=1/2"]
    report = cli("build", AND_OR, "--scheme", "weighted", *given, "-o", "out", "--json").json
    assert (report["generator"]["weight_sets"], report["verification"]["passed"]) == (2, True)
    rows = [row for row in Path("out/patterns.txt").read_text().splitlines() if not row.startswith("#")]
    bits = bits_of(rows)
    assert bits[:64, :7].mean() == pytest.approx(7 / 8, abs=0.06)
    assert bits[64:, :7].mean() == pytest.approx(1 / 8, abs=0.08)
    assert bits[:64, 7].mean() == pytest.approx(1 / 2, abs=0.2)
