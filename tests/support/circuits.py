"""Circuits for tests: from inline text, from the shared benchmarks, or at random."""

import json
import os
import random
from pathlib import Path

import pytest

from bistgen.formats.circuits import read_design
from bistgen.formats.design import Design
from bistgen.formats.netlists import bench
from bistgen.formats.text import Source

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SHARED = Path(os.environ.get("BISTGEN_CIRCUITS", ROOT.parent / "shared" / "circuits"))

EDGE_CASES = {
    "one_input": "INPUT(a)\nOUTPUT(y)\ny = NOT(a)",
    "no_gates": "INPUT(a)\nINPUT(b)\nOUTPUT(b)\nOUTPUT(a)",
    "constant_outputs": "INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(w)\ny = gnd\nz = vdd\nw = XOR(a, a)",
    "repeated_output": "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(y)\ny = AND(a, b)",
    "unused_input": "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = BUFF(a)\ndead = NOR(a, y)",
    "net_twice_on_a_gate": "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, a, b)",
}


def from_bench(text, name="tiny"):
    path = Path(f"{name}.bench")
    return bench.read([Source(path, text)], Design((path,)))


def read(*paths, **options):
    return read_design(Design(tuple(map(Path, paths)), **options))


def shared(name):
    """The path of a file under the shared circuits, gzipped or not. Skips the test if they are absent."""
    if not SHARED.is_dir():
        pytest.skip(f"no benchmark circuits at {SHARED}: set BISTGEN_CIRCUITS to their folder")
    path = SHARED / name
    return path if path.exists() else path.with_name(path.name + ".gz")


def benchmark(name):
    """The path of an ISCAS or ITC `.bench` file, such as `c432`."""
    return shared(f"{ {'c': 'iscas85', 's': 'iscas89', 'b': 'itc99'}[name[0]] }/{name}.bench")


def reference(table):
    """Known counts and published results, by circuit."""
    path = shared("../reference.json")
    if not path.exists():
        pytest.skip(f"no reference.json beside {SHARED}")
    return json.loads(path.read_text())[table]["circuits"]


def random_bench(seed, inputs=6, gates=30, outputs=3, flip_flops=0, luts=True):
    """The text of a circuit with every kind of gate, reconvergence, and some dead and redundant logic."""
    rng = random.Random(seed)
    nets = [f"i{n}" for n in range(inputs)] + [f"q{n}" for n in range(flip_flops)]
    unread = list(nets)
    lines = []

    def pick():
        if unread and rng.random() < 0.5:
            return unread.pop(rng.randrange(len(unread)))
        return rng.choice(nets[-8:] if rng.random() < 0.5 else nets)

    kinds = (
        ["AND", "NAND", "OR", "NOR"] * 4 + ["XOR", "XNOR", "NOT", "BUFF"] * 3 + ["LUT"] * 2 * luts + ["tie"]
    )
    for n in range(gates):
        kind = rng.choice(kinds)
        count = 1 if kind in ("NOT", "BUFF") else rng.choice([2, 2, 2, 2, 3, 3, 4, 5, 9])
        if kind == "LUT":
            count = min(count, 4)
            kind = f"LUT {rng.getrandbits(1 << count):#x} "
        gate = (
            rng.choice(["gnd", "vdd"])
            if kind == "tie"
            else f"{kind}({', '.join(pick() for _ in range(count))})"
        )
        lines.append(f"g{n} = {gate}")
        nets.append(f"g{n}")
        unread.append(f"g{n}")
    lines += [f"q{n} = DFF({pick()})" for n in range(flip_flops)]
    shown = [unread.pop() if unread and rng.random() < 0.8 else rng.choice(nets) for _ in range(outputs)]
    ports = [f"INPUT(i{n})" for n in range(inputs)] + [f"OUTPUT({net})" for net in shown]
    return "\n".join(ports + lines) + "\n"


def random_circuit(seed, **shape):
    return from_bench(random_bench(seed, **shape), f"random{seed}")


def chain(length, kinds, sides=None, seed=0):
    """Two-input gates in a row. Side inputs are fresh, or drawn from a number of them, or listed."""
    rng = random.Random(seed)
    if not isinstance(sides, list):
        sides = [rng.randrange(sides) if sides else n for n in range(length)]
    lines = ["INPUT(g0)", *(f"INPUT(s{side})" for side in sorted(set(sides))), f"OUTPUT(g{length})"]
    lines += [f"g{n + 1} = {rng.choice(kinds)}(g{n}, s{side})" for n, side in enumerate(sides)]
    return from_bench("\n".join(lines), "chain")


def wide_gate(width, kind):
    names = [f"i{n}" for n in range(width)]
    inputs = "".join(f"INPUT({name})\n" for name in names)
    return from_bench(f"{inputs}OUTPUT(y)\ny = {kind}({', '.join(names)})", "wide")
