import sys
import time

import psutil
import pytest

from bistgen.tools.background import meanwhile
from bistgen.tools.process import run_program


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_result_or_the_error_comes_back(jobs):
    with meanwhile(lambda: 6 * 7, jobs) as answer, meanwhile(lambda: 1 / 0, jobs) as mistake:
        assert answer() == 42
        with pytest.raises(ZeroDivisionError):
            mistake()


@pytest.mark.timeout(60)
def test_leaving_early_kills_each_program_of_the_work(tmp_path):
    sleeper = [sys.executable, "-c", "import os, time; os.mkdir(str(os.getpid())); time.sleep(600)"]
    statuses = []

    def work():
        statuses.extend(run_program(sleeper, tmp_path).status for _ in range(2))

    with pytest.raises(KeyboardInterrupt), meanwhile(work, 2):
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        raise KeyboardInterrupt
    assert statuses == [-9, -9]
    assert not any(psutil.pid_exists(int(path.name)) for path in tmp_path.iterdir())
