"""How long a user waits for everyday commands: the first time, which compiles kernels, and afterwards."""

import tempfile
from statistics import median

from benchmarks.common import OUT, ROOT, circuit_path, print_header, print_row, run

ROUNDS = 5


def main() -> None:
    c432, folder = circuit_path("c432"), OUT / "waiting"
    commands = {
        "--help": ["--help"],
        "faultsim c432.bench --random 10000": ["faultsim", c432, "--random", 10_000],
        "build c432.bench": ["build", c432, "-o", folder / "c432"],
        "build examples/guard.v": ["build", ROOT / "examples" / "guard.v", "-o", folder / "guard"],
    }
    print_header("Command", "First run, s", "Later runs, s")
    for title, arguments in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            runs = [run(*arguments, environment={"NUMBA_CACHE_DIR": cache}) for _ in range(1 + ROUNDS)]
        print_row(f"`{title}`", f"{runs[0].wall:.2f}", f"{median(later.wall for later in runs[1:]):.2f}")


if __name__ == "__main__":
    main()
