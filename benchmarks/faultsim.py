"""Fault simulation speed, as a ratio to a textbook simulator in C that is timed in the same run."""

import gzip
import json
import subprocess
from statistics import geometric_mean

from benchmarks.common import OUT, ROOT, bistgen, chosen, circuit_path, print_header, print_row

CIRCUITS = ("c7552", "s38417", "s38584", "b17", "b22")
PATTERNS = 262_144
ROUNDS = 5
THREADS = (1, 2)


def main() -> None:
    OUT.mkdir(exist_ok=True)
    baseline = OUT / "ppsfp"
    subprocess.run(
        ["cc", "-O3", "-march=native", "-o", baseline, ROOT / "benchmarks" / "ppsfp.c"], check=True
    )
    print_header("Circuit", "Baseline, ms", "1 thread, ms", "2 threads, ms", "Ratio, 1", "Ratio, 2")
    all_ratios = []
    for name in chosen(CIRCUITS):
        path = circuit_path(name)
        netlist = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        rounds = []
        for _ in range(ROUNDS):
            theirs = json.loads(subprocess.check_output([baseline, str(PATTERNS)], input=netlist))
            ours = [bistgen("faultsim", path, "--random", PATTERNS, "--jobs", jobs) for jobs in THREADS]
            rounds.append([theirs["seconds"], *(report["seconds"]["simulate"] for report in ours)])
        best = [1000 * min(times) for times in zip(*rounds, strict=True)]
        all_ratios.append([best[0] / time for time in best[1:]])
        print_row(name, *best, *all_ratios[-1])
    print_row("Geometric mean", "", "", "", *map(geometric_mean, zip(*all_ratios, strict=True)))


if __name__ == "__main__":
    main()
