"""Ctrl-C and its like, sent to real processes. Sweeps are interrupted in `flow/test_sweep.py`."""

import os
import signal
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.support.builds import snapshot
from tests.support.circuits import random_bench
from tests.support.flows import SMALL, built, need
from tests.support.processes import (
    PATIENCE_SECONDS,
    descendants,
    litter_in,
    running,
    stop,
    wait_for,
    wait_for_the_end_of,
)

JOB = """
import ctypes, os, sys, threading, time
from pathlib import Path
from bistgen.cleanup import uninterrupted
from bistgen.cli.supervisor import supervise
from bistgen.formats.output import write_atomically
from bistgen.tools.process import run_in_scratch, scratch_folder

def start_programs(folder):
    run_in_scratch(["sh", "-c", "trap '' INT TERM HUP; sleep 600 & touch ../../ready; wait"], folder)

def deaf():
    "It keeps the interpreter's lock for ever, as a solver may, with output half written."
    with scratch_folder() as folder, write_atomically(Path("out")) as stream:
        stream.write("new")
        threading.Thread(target=start_programs, args=[folder]).start()
        while not Path("ready").exists():
            time.sleep(0.01)
        ctypes.PyDLL(None).system(b"trap '' INT TERM HUP; touch deaf; sleep 600")

def waiting():
    with scratch_folder() as folder, write_atomically(Path("out")):
        start_programs(folder)

def moving():
    with uninterrupted(), uninterrupted():
        Path("ready").touch()
        while not Path("go").exists():
            time.sleep(0.01)
        Path("out").write_text("new")
    time.sleep(600)

supervise(globals()[sys.argv[1]])
"""


@contextmanager
def job(folder, name, sign="ready", **options):
    (folder / "out").write_text("old")
    with running(folder, "-c", JOB, name, **options) as process:
        wait_for((folder / sign).exists, process)
        yield process


def to_the_worker(pid, number):
    psutil.Process(pid).children()[0].send_signal(number)


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_job_that_cannot_hear_is_stopped(tmp_path, number, send):
    with job(tmp_path, "deaf", "deaf") as process:
        assert len(litter_in(tmp_path)) == 2
        stop(process, tmp_path, number, send)
    assert (tmp_path / "out").read_text() == "old"


def test_the_worker_passes_on_a_request_to_end(tmp_path):
    with job(tmp_path, "waiting") as process:
        stop(process, tmp_path, signal.SIGTERM, to_the_worker)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_step_that_must_finish_does(tmp_path, number):
    def send_and_wait(pid, number):
        os.killpg(pid, number)
        assert not psutil.wait_procs(descendants(process), timeout=0.3)[0]
        (tmp_path / "go").touch()

    with job(tmp_path, "moving") as process:
        stop(process, tmp_path, number, send_and_wait)
    assert (tmp_path / "out").read_text() == "new"


def test_nohup_is_respected(tmp_path):
    with job(tmp_path, "waiting", ignored=[signal.SIGHUP]) as process:
        os.killpg(process.pid, signal.SIGHUP)
        assert not psutil.wait_procs(descendants(process), timeout=0.3)[0]
        stop(process, tmp_path, signal.SIGINT)


def test_killing_the_command_ends_its_work(tmp_path):
    with job(tmp_path, "waiting") as process:
        family = descendants(process)
        process.kill()
        wait_for_the_end_of(family)
    assert ((tmp_path / "out").read_text(), litter_in(tmp_path)) == ("old", [])


def test_a_worker_that_the_system_kills_is_reported(tmp_path):
    with job(tmp_path, "waiting") as process:
        to_the_worker(process.pid, signal.SIGKILL)
        assert process.wait(PATIENCE_SECONDS) == 137
    assert "may have run out of memory" in (tmp_path / "log").read_text()
    assert ((tmp_path / "out").read_text(), litter_in(tmp_path)) == ("old", [])


def test_faultsim_stops_while_its_threads_run(tmp_path):
    (tmp_path / "c.bench").write_text(random_bench(1))
    arguments = ["faultsim", "c.bench", "--random", 2**40, "--jobs", 2, "-o", "new/p.txt"]
    with running(tmp_path, "-m", "bistgen", *arguments) as process:
        wait_for(
            lambda: any(one.num_threads() > 2 for one in descendants(process)) or litter_in(tmp_path), process
        )
        stop(process, tmp_path, signal.SIGINT, os.killpg)
    assert not (tmp_path / "new").exists()


def test_a_build_stopped_in_its_simulator_leaves_the_earlier_one(tmp_path):
    def is_simulating():
        with suppress(psutil.NoSuchProcess):
            return any(one.name() == "vvp" for one in descendants(process))

    need("iverilog")
    before = snapshot(built(tmp_path, SMALL, "--scheme", "lfsr"))
    arguments = ["build", "t.v", "-o", "out", "--plan", "out/plan.json", "--prefix", "other_"]
    with running(tmp_path, "-m", "bistgen", *arguments) as process:
        wait_for(is_simulating, process)
        stop(process, tmp_path, signal.SIGINT, os.killpg)
    assert snapshot(tmp_path / "out") == before
