import subprocess
import sys

from pysat.examples.genhard import PHP
from pysat.solvers import Glucose4

from bistgen.atpg import solving
from tests.support.circuits import ROOT

INTERRUPTED_TWICE = """
import os, signal, subprocess
from pysat.examples.genhard import PHP
from bistgen.atpg.solving import solve_once

signal.signal(signal.SIGINT, signal.default_int_handler)
clauses = PHP(14).clauses
for _ in range(2):
    try:
        subprocess.Popen(["sh", "-c", f"sleep 0.2; kill -INT {os.getpid()}"])
        solve_once(clauses, 10**9)
    except KeyboardInterrupt:
        print("heard")
"""


def test_short_calls_add_up_to_the_answer(monkeypatch):
    monkeypatch.setattr(solving, "PROPAGATIONS_A_CALL", 10)
    assert solving.solve(Glucose4(bootstrap_with=PHP(7).clauses), [], 100_000) is False


def test_dear_conflicts_end_the_search_early(monkeypatch):
    monkeypatch.setattr(solving, "PROPAGATIONS_A_CALL", 10)
    monkeypatch.setattr(solving, "PROPAGATIONS_A_CONFLICT", 1)
    solver = Glucose4(bootstrap_with=PHP(12).clauses)
    assert solving.solve(solver, [], 50_000) is None
    assert solving.propagations(solver) >= 50_000
    assert solver.accum_stats()["conflicts"] < 25_000


def test_ctrl_c_inside_the_solver_is_an_ordinary_interrupt():
    command = [sys.executable, "-c", INTERRUPTED_TWICE]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120, check=True)
    assert run.stdout.split() == ["heard", "heard"]
