"""Circuits that are very large, very deep or very wide, written as bench files."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks.common import OUT

LENGTH, WIDTH = 100_000, 10_000
KINDS = ("AND", "NAND", "OR", "NOR", "XOR", "NOT")
REACH = 1000


def _random_logic(gates: int) -> Iterator[str]:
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


CHAINS_AND_WIDE_GATES: dict[str, Callable[[], Iterable[str]]] = {
    "inverters": lambda: _chain(["NOT"], 0),
    "shift_register": lambda: _chain(["DFF"], 0),
    "mixed_shared": lambda: _chain(["AND", "OR", "NAND", "NOR", "XOR"], 8),
    "xor_shared": lambda: _chain(["XOR"], 8),
    "xor_fresh": lambda: _chain(["XOR"], LENGTH),
    "wide_xor": lambda: _wide("XOR"),
    "wide_nor": lambda: _wide("NOR"),
}
RANDOM_LOGIC: dict[str, Callable[[], Iterable[str]]] = {
    "random_100k": lambda: _random_logic(100_000),
    "random_1m": lambda: _random_logic(1_000_000),
}


def generated_path(name: str) -> Path:
    path = OUT / "generated" / f"{name}.bench"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in (RANDOM_LOGIC | CHAINS_AND_WIDE_GATES)[name]())
    return path
