"""The same files for any number of jobs, hash seed and processor. `benchmarks.determinism` tries far more."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.determinism import plain_processor
from tests.support.builds import snapshot
from tests.support.circuits import random_bench

COMMANDS = [
    "atpg gates.bench -o {0}/deterministic.txt",
    "atpg gates.bench -o {0}/genetic.txt --method genetic",
    "weights gates.bench -o {0}/weights.txt",
]
SCRIPT = """import sys
from bistgen.cli.group import bistgen
for line in sys.argv[1:]:
    bistgen(line.split(), standalone_mode=False)
"""


def test_jobs_hash_seed_and_processor_change_nothing(cli):
    def commands(jobs):
        return [f"{command} --effort quick --jobs {{0}}".format(jobs) for command in COMMANDS]

    Path("gates.bench").write_text(random_bench(3, inputs=16, gates=80, luts=False))
    assert not any(cli(*line.split()).status for line in commands(1))
    # Compiling the kernels for another processor takes too long.
    plain = {name: value for name, value in plain_processor().items() if not name.startswith("NUMBA")}
    environment = os.environ | plain | {"PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-c", SCRIPT, *commands(7)], env=environment, check=True)
    assert len(snapshot(Path("1"))) == len(COMMANDS)
    assert snapshot(Path("1")) == snapshot(Path("7"))
