"""Pattern counts, verdicts and times of `bistgen atpg`. Names on the command line choose circuits."""

import random
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.common import ISCAS85, OUT, chosen, circuit_path, print_header, print_row, reference
from bistgen.flow.atpg import atpg
from bistgen.flow.report import Report
from bistgen.formats.design import Design
from bistgen.settings import Settings

ISCAS89 = ("s5378", "s9234", "s13207", "s15850", "s35932", "s38417", "s38584")
ITC99 = ("b17", "b20", "b22")
LENGTH, WIDTH = 100_000, 10_000


def _chain(kinds: Sequence[str], sides: int) -> list[str]:
    """Gate n reads the one before, and a side input if there are any."""
    rng = random.Random(0)
    lines = ["INPUT(g0)", *(f"INPUT(s{side})" for side in range(sides)), f"OUTPUT(g{LENGTH})"]
    for n in range(LENGTH):
        side = f", s{n if sides == LENGTH else rng.randrange(sides)}" if sides else ""
        lines.append(f"g{n + 1} = {rng.choice(kinds)}(g{n}{side})")
    return lines


def _wide(kind: str) -> list[str]:
    names = [f"i{n}" for n in range(WIDTH)]
    return [*(f"INPUT({name})" for name in names), "OUTPUT(y)", f"y = {kind}({', '.join(names)})"]


GENERATED: dict[str, Callable[[], list[str]]] = {
    "inverters": lambda: _chain(["NOT"], 0),
    "shift_register": lambda: _chain(["DFF"], 0),
    "mixed_shared": lambda: _chain(["AND", "OR", "NAND", "NOR", "XOR"], 8),
    "xor_shared": lambda: _chain(["XOR"], 8),
    "xor_fresh": lambda: _chain(["XOR"], LENGTH),
    "wide_xor": lambda: _wide("XOR"),
    "wide_nor": lambda: _wide("NOR"),
}


def path_of(name: str) -> Path:
    if name not in GENERATED:
        return circuit_path(name)
    path = OUT / "atpg" / f"{name}.bench"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(GENERATED[name]()) + "\n")
    return path


def run(path: Path) -> Report:
    return atpg(Design((path,)), OUT / "atpg" / "test.txt", Settings(jobs=1))


def main() -> None:
    known = reference("full_scan")
    run(circuit_path("c17"))  # Loads the kernels.
    verdicts = "Redundant", "Known redundant", "Undetected", "Aborted"
    print_header("Circuit", "Faults", *verdicts, "Patterns", "CPU seconds")
    patterns = {}
    for name in chosen((*ISCAS85, *ISCAS89, *ITC99, *GENERATED)):
        path = path_of(name)
        start = time.process_time()
        report = run(path)
        faults, patterns[name] = report["faults"], report["patterns"]
        counts = faults["total"], faults["redundant"], known.get(name, {}).get("redundant", "")
        print_row(
            name,
            *counts,
            faults["undetected"],
            faults["aborted"],
            patterns[name],
            time.process_time() - start,
        )
    if patterns.keys() >= set(ISCAS85):
        print(f"\nPatterns for c432 to c7552: {sum(patterns[name] for name in ISCAS85)}")


if __name__ == "__main__":
    main()
