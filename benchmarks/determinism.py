"""Checks that every scheme and method writes the same files for any --jobs, hash seed and processor.

    python -m benchmarks.determinism [CASE...]

The other processor is this one, with the wider instructions hidden from Numba, NumPy, OpenBLAS and the C
library. Its kernels are compiled on the first run. The digests can also be compared between machines.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from numpy.lib.introspect import opt_func_info

from benchmarks.common import OUT, ROOT, TIMEOUT_SECONDS, chosen, circuit_path, print_header, print_row

HOME = OUT / "determinism"
TIMED_FILES = ("report.html",)
TIMED_KEYS = ("seconds", "checksum")


def cases() -> dict[str, list[object]]:
    gates, scanned, small = circuit_path("c880"), circuit_path("s1238"), circuit_path("s298")

    def build(circuit: Path, scheme: str, *more: str) -> list[object]:
        return ["build", circuit, "--scheme", scheme, "--no-verify", "--effort", "quick", *more]

    def atpg(circuit: Path, method: str, *more: str) -> list[object]:
        return ["atpg", circuit, "--method", method, "--effort", "quick", *more]

    return {
        **{scheme: build(gates, scheme) for scheme in ("lfsr", "subspace", "weighted")},
        "stumps": build(scanned, "stumps"),
        "stumps-rtl": build(ROOT / "examples/rtl/laps.v", "stumps"),
        "spectral": build(small, "spectral"),
        **{f"atpg-{method}": atpg(gates, method) for method in ("deterministic", "single-path", "genetic")},
        "atpg-genetic-sequential": atpg(small, "genetic", "--sequential"),
        "atpg-spectral": atpg(small, "spectral"),
        "atpg-rtl": atpg(ROOT / "examples/rtl/laps.v", "rtl"),
        **{
            f"weights-{method}": ["weights", gates, "--method", method]
            for method in ("optimised", "cubes", "bit-fixing", "structural")
        },
        "faultsim": ["faultsim", circuit_path("c7552"), "--random", 20_000, "--prove"],
        "sweep": ["sweep", circuit_path("c432"), "--coverage", 100, "--effort", "quick"],
    }


def plain_processor() -> dict[str, str]:
    listed = (one["available"] for kinds in opt_func_info().values() for one in kinds.values())
    optional = {name for text in listed for name in text.partition("baseline")[0].replace("__", " ").split()}
    return {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(HOME / "kernels"),
        "NPY_DISABLE_CPU_FEATURES": " ".join(sorted(optional)),
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX,-AVX2,-AVX512F,-FMA,-FMA4",
    }


def digests(folder: Path, arguments: list[object], jobs: int, environment: dict[str, str]) -> dict[str, str]:
    """Of the report and of each file that the command writes, less their times."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    output = "out" if arguments[0] in ("build", "sweep") else "out.txt"
    words = [*map(str, arguments), "-o", output, "--jobs", str(jobs), "--json"]
    with (folder / "stdout.json").open("w") as report:
        subprocess.run(
            [sys.executable, "-m", "bistgen", *words],
            cwd=folder,
            env=os.environ | environment,
            stdout=report,
            timeout=TIMEOUT_SECONDS,
            check=True,
        )
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name not in TIMED_FILES)
    return {str(path.relative_to(folder)): hashlib.sha256(_untimed(path)).hexdigest() for path in files}


def _untimed(path: Path) -> bytes:
    if path.suffix != ".json":
        return path.read_bytes()
    record = json.loads(path.read_text(), object_hook=lambda part: part | dict.fromkeys(TIMED_KEYS))
    return json.dumps(record).encode()


def main() -> int:
    known, status = cases(), 0
    others = {"2 jobs": (2, {}), "7 jobs": (7, {}), "Plain processor": (1, plain_processor())}
    print_header("Case", "Digest", *others)
    for name in chosen(list(known)):
        first = digests(HOME / name / "first", known[name], 1, {"PYTHONHASHSEED": "0"})
        cells = []
        for seed, (title, (jobs, environment)) in enumerate(others.items(), start=1):
            again = digests(
                HOME / name / title, known[name], jobs, environment | {"PYTHONHASHSEED": str(seed)}
            )
            differing = sorted({file for file, _ in first.items() ^ again.items()})
            cells.append(f"DIFFERENT: {', '.join(differing)}" if differing else "same")
            status |= bool(differing)
        results = [digest for file, digest in first.items() if not file.startswith(("stdout", "out/sweep."))]
        print_row(name, hashlib.sha256("".join(results).encode()).hexdigest()[:12], *cells)
    return status


if __name__ == "__main__":
    sys.exit(main())
