"""Time and memory to read and grade generated circuits that are very large, very deep or very wide."""

import random
from collections.abc import Iterator

from benchmarks.common import OUT, bistgen, chosen, print_header, print_row
from bistgen.faultsim.coverage import percent_text

PATTERNS = 32_768
KINDS = ("AND", "NAND", "OR", "NOR", "XOR", "NOT")
REACH = 1000


def random_logic(gates: int) -> Iterator[str]:
    """A gate reads from the `REACH` nets before it, or at times an input. Unread nets are the outputs."""
    rng, inputs = random.Random(1), gates // 100
    unread = set(range(inputs, inputs + gates))
    yield from (f"INPUT(n{net})" for net in range(inputs))
    for net in range(inputs, inputs + gates):
        kind = rng.choice(KINDS)
        reads = [
            rng.randrange(inputs) if rng.random() < 0.1 else rng.randrange(max(net - REACH, 0), net)
            for _ in range(1 if kind == "NOT" else 2)
        ]
        unread.difference_update(reads)
        yield f"n{net} = {kind}({', '.join(f'n{read}' for read in reads)})"
    yield from (f"OUTPUT(n{net})" for net in sorted(unread))


def chain(gates: int) -> Iterator[str]:
    yield from ("INPUT(n0)", "INPUT(a)", "INPUT(b)", f"OUTPUT(n{gates})")
    for net in range(gates):
        yield f"n{net + 1} = " + (f"XOR(n{net}, a)", f"NAND(n{net}, b)", f"NOT(n{net})")[net % 3]


def wide_gate(inputs: int) -> Iterator[str]:
    yield from (f"INPUT(n{net})" for net in range(inputs))
    yield from ("OUTPUT(y)", f"y = AND({', '.join(f'n{net}' for net in range(inputs))})")


CIRCUITS = {
    "100k": ("Random logic, 100,000 gates", random_logic, 100_000),
    "1m": ("Random logic, 1,000,000 gates", random_logic, 1_000_000),
    "chain": ("A chain of 100,000 gates", chain, 100_000),
    "wide": ("An AND gate of 10,000 inputs", wide_gate, 10_000),
}


def main() -> None:
    OUT.mkdir(exist_ok=True)
    print_header("Circuit", "Faults", "Fault coverage", "Simulating, s", "In all, s", "Memory, MB")
    for name in chosen(list(CIRCUITS)):
        title, lines, size = CIRCUITS[name]
        path = OUT / f"scale_{name}.bench"
        with path.open("w") as file:
            file.writelines(f"{line}\n" for line in lines(size))
        report = bistgen("faultsim", path, "--random", PATTERNS)
        counts = report["faults"]["total"], percent_text(report["fault_coverage"])
        seconds = f"{report['seconds']['simulate']:.2f}", report["seconds"]["wall"]
        print_row(title, *counts, *seconds, round(report["megabytes"]))


if __name__ == "__main__":
    main()
