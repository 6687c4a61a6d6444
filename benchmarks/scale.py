"""Time and memory to read and grade generated circuits that are very large, very deep or very wide."""

from benchmarks.common import bistgen, chosen, print_header, print_row
from benchmarks.generated import CHAINS_AND_WIDE_GATES, RANDOM_LOGIC, generated_path

PATTERNS = 32_768


def main() -> None:
    print_header("Circuit", "Faults", "Detected", "Simulating, s", "In all, s", "Memory, MB")
    for name in chosen([*RANDOM_LOGIC, *CHAINS_AND_WIDE_GATES]):
        report = bistgen("faultsim", generated_path(name), "--random", PATTERNS)
        counts = report["faults"]["total"], report["faults"]["detected"]
        seconds = f"{report['seconds']['simulate']:.2f}", report["seconds"]["wall"]
        print_row(name, *counts, *seconds, round(report["megabytes"]))


if __name__ == "__main__":
    main()
