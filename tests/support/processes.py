"""Runs Python as a terminal's job, and checks what is left when it is stopped."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

PATIENCE_SECONDS = 60


@contextmanager
def running(folder, *arguments, ignored=()):
    """What it prints goes to `folder/log`, and its temporary files to `folder/tmp`."""

    def set_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)

    (folder / "tmp").mkdir(parents=True, exist_ok=True)
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env={**os.environ, "TMPDIR": str(folder / "tmp")},
            stdout=log,
            stderr=log,
            process_group=0,
            preexec_fn=set_signals,
        ) as process,
    ):
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for_the_end_of(processes):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while any(map(is_running, processes)):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def litter_in(folder):
    return [*(folder / "tmp").iterdir(), *folder.rglob(".bistgen-*")]


def stop(process, folder, number, send=os.kill):
    """The job must say only that it was interrupted, and leave no process and no litter."""
    family = descendants(process)
    send(process.pid, number)
    assert process.wait(PATIENCE_SECONDS) == 130
    wait_for_the_end_of(family)
    lines = (folder / "log").read_text().splitlines()
    assert [line for line in lines if not line.startswith("note:")] == ["interrupted"]
    assert not litter_in(folder)
