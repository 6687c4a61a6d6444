"""Fault simulation speed, as a ratio to a textbook simulator in C that is timed in the same run."""

from statistics import geometric_mean

from benchmarks.common import baseline_seconds, bistgen, chosen, circuit_path, print_header, print_row

CIRCUITS = ("c7552", "s38417", "s38584", "b17", "b22")
PATTERNS = 262_144
ROUNDS = 5
THREADS = (1, 2)


def main() -> None:
    print_header("Circuit", "Baseline, ms", "1 thread, ms", "2 threads, ms", "Ratio, 1", "Ratio, 2")
    all_ratios = []
    for name in chosen(CIRCUITS):
        path = circuit_path(name)
        rounds = []
        for _ in range(ROUNDS):
            theirs = baseline_seconds(path, PATTERNS)
            ours = [bistgen("faultsim", path, "--random", PATTERNS, "--jobs", jobs) for jobs in THREADS]
            rounds.append([theirs, *(report["seconds"]["simulate"] for report in ours)])
        best = [1000 * min(times) for times in zip(*rounds, strict=True)]
        all_ratios.append([best[0] / time for time in best[1:]])
        print_row(name, *best, *all_ratios[-1])
    print_row("Geometric mean", "", "", "", *map(geometric_mean, zip(*all_ratios, strict=True)))


if __name__ == "__main__":
    main()
