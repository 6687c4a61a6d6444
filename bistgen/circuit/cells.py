"""Expands a cover or a library cell into gates, such that each of its pins is one sink of its net."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from bistgen.circuit.netlist import Cell, CellType, Cover, FlipFlop, Kind, Latch
from bistgen.circuit.ordering import Net
from bistgen.circuit.storage import Signal, Storage
from bistgen.errors import Location

if TYPE_CHECKING:
    from bistgen.circuit.builder import CircuitBuilder


@dataclass(eq=False, slots=True)
class InnerNet:
    """A net inside a cell. It is named last, when all the user's names are known."""

    hint: str


class _Template(NamedTuple):
    """What each instance of a cell type repeats, with nets as indices into its body."""

    inputs: dict[str, int]
    buffered: set[int]
    """The inputs that the body does not read exactly once."""
    outputs: dict[str, int]
    direct: set[int]
    """The gates that nothing reads but one output pin."""
    shared: set[int]
    """The nets that others may drive as well."""
    gates: list[tuple[int, Kind, list[int]]]
    storage: dict[str, Storage]
    """By the name of the state."""


@dataclass(slots=True)
class CellBuilder:
    builder: "CircuitBuilder"
    name: str
    type_name: str
    inputs: Mapping[str, str]
    where: Location
    cover: Cover | None = None
    definition: CellType | None = None
    parameters: tuple[tuple[str, str], ...] = ()
    outputs: dict[str, str] = field(default_factory=dict)
    gates: list[Net] = field(default_factory=list)

    def expand_cover(self, cover: Cover, net: str) -> None:
        self.cover = cover
        pins = [self._gate(Kind.BUF, [source]) for source in self.inputs.values()]
        inverted = {
            column: self._gate(Kind.NOT, [pin])
            for column, (pin, *bits) in enumerate(zip(pins, *cover.cubes, strict=True))
            if "0" in bits
        }
        terms = []
        for cube in cover.cubes:
            literals = [pins[at] if bit == "1" else inverted[at] for at, bit in enumerate(cube) if bit != "-"]
            terms.append(self._gate(Kind.AND, literals) if literals else self._gate(Kind.ONE))
        if terms:
            value = self._gate(Kind.OR if cover.value else Kind.NOR, terms)
        else:
            value = self._gate(Kind.ZERO if cover.value else Kind.ONE)
        self._gate(Kind.BUF, [value], net)
        self.outputs["O"] = net

    def expand_definition(self, definition: CellType, outputs: Mapping[str, str]) -> None:
        self.definition = definition
        self.outputs.update(outputs)
        template = _template(definition)
        nets: dict[Net, Net] = {}
        for pin, source in self.inputs.items():
            inner = template.inputs[pin]
            nets[inner] = self._gate(Kind.BUF, [source]) if inner in template.buffered else source
        shown = {template.outputs[pin]: net for pin, net in outputs.items()}
        for inner in template.shared:
            nets[inner] = shown.get(inner) or self._inner()
            self.builder.add_floating(nets[inner], self.where)
        for state, part in template.storage.items():
            nets[part.state] = self._inner(self.name + (f".{state}" if len(template.storage) > 1 else ""))
        for inner, kind, sources in template.gates:
            target = shown.get(inner) if inner in template.direct else None
            nets[inner] = self._gate(kind, [nets[source] for source in sources], target)
        for pin, net in outputs.items():
            if nets[template.outputs[pin]] != net:
                self._gate(Kind.BUF, [nets[template.outputs[pin]]], net)
        for part in template.storage.values():
            self.builder.add_storage(replace(part.renamed(nets.__getitem__), instance=self.name), self.where)
        for driver in definition.body.tri_states:
            enable = Signal(nets[driver.enable.net], driver.enable.level)
            self.builder.add_tri_state(nets[driver.net], nets[driver.data], enable, self.where)

    def finish(self, index: Mapping[Net, int]) -> Cell:
        inputs = tuple([(pin, index[net]) for pin, net in self.inputs.items()])
        outputs = tuple([(pin, index[net]) for pin, net in self.outputs.items()])
        gates = tuple([index[net] for net in self.gates])
        return Cell(
            self.name, self.type_name, inputs, outputs, gates, self.cover, self.definition, self.parameters
        )

    def _inner(self, hint: str = "") -> InnerNet:
        net = InnerNet(hint or f"{self.name}${len(self.gates)}")
        self.gates.append(net)
        return net

    def _gate(self, kind: Kind, inputs: Sequence[Net] = (), output: str | None = None) -> Net:
        if output is not None:
            self.gates.append(output)
        net = self._inner() if output is None else output
        self.builder.add_gate(net, kind, inputs, self.where)
        return net


@lru_cache(maxsize=4096)
def _template(definition: CellType) -> _Template:
    body = definition.body
    inputs, outputs = (
        {bit: net for port in ports for bit, net in zip(port.bit_names, port.nets, strict=True)}
        for ports in (body.input_ports, [port for port in body.ports if port.direction != "input"])
    )
    parts: list[FlipFlop | Latch] = [*body.flip_flops, *body.latches]
    storage = {body.net_names[part.state]: Storage.of(part) for part in parts}
    controls = {net for part in storage.values() for net in part.controls}
    dead_ends = {latch.data for latch in body.latches}
    dead_ends.update(net for driver in body.tri_states for net in (driver.data, driver.enable.net))
    sinks, shown = body.sink_counts.tolist(), set(outputs.values())
    shared = {driver.net for driver in body.tri_states}
    shared.update(net for port in body.ports if port.direction == "inout" for net in port.nets)
    others = {*inputs.values(), *shared, *(part.state for part in parts)}
    return _Template(
        inputs,
        {net for net in inputs.values() if net in dead_ends or sinks[net] != (net not in controls)},
        outputs,
        {net for net in shown if sinks[net] <= 1 and net not in dead_ends | controls},
        {net for net in shared if body.kinds[net] == Kind.UNKNOWN},
        [
            (net, Kind(body.kinds[net]), body.inputs_of(net))
            for net in range(body.net_count)
            if net not in others or body.kinds[net] > Kind.UNKNOWN
        ],
        storage,
    )
