"""Flip-flops and latches of a netlist that is still being built, and the search for its clocks."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bistgen.circuit.netlist import NO_NET, Control, FlipFlop, Kind, Latch
from bistgen.circuit.ordering import Driver, Net, supporters

CLOCK_NAME = re.compile(
    r"(?:clk|clock|(?<![a-z])ck(?![a-z]))(?!_?(?:en|sel|gate|dis|stop|inv))", re.IGNORECASE
)


class Signal(NamedTuple):
    """A net and the level at which it acts. A clock acts on the edge to that level."""

    net: Net
    level: bool = True


@dataclass(frozen=True)
class Storage:
    """A `FlipFlop`, or a `Latch` whose enable is `clock`, with its nets by name: they have no indices yet."""

    state: Net
    data: Net
    clock: Signal | None = None
    set: Signal | None = None
    reset: Signal | None = None
    set_wins: bool = False
    initial: bool | None = None
    instance: str = ""
    is_latch: bool = False

    @classmethod
    def of(cls, part: FlipFlop | Latch) -> "Storage":
        """The reverse of `flip_flop` and `latch`. Each net is named by its index."""
        preset, reset = (pin and Signal(*pin) for pin in (part.set, part.reset))
        shared = cls(part.state, part.data, None, preset, reset, part.set_wins)
        if isinstance(part, Latch):
            return replace(shared, clock=Signal(*part.enable), is_latch=True)
        clock = None if part.clock == NO_NET else Signal(part.clock, not part.falling)
        return replace(shared, clock=clock, initial=part.initial, instance=part.instance)

    @property
    def controls(self) -> list[Net]:
        return [pin.net for pin in (self.clock, self.set, self.reset) if pin]

    def with_controls(self, change: Callable[[Signal], Signal]) -> "Storage":
        clock, preset, reset = (pin and change(pin) for pin in (self.clock, self.set, self.reset))
        return replace(self, clock=clock, set=preset, reset=reset)

    def renamed(self, name_of: Callable[[Net], Net]) -> "Storage":
        moved = self.with_controls(lambda pin: Signal(name_of(pin.net), pin.level))
        return replace(moved, state=name_of(self.state), data=name_of(self.data))

    def flip_flop(self, index: Mapping[Net, int]) -> FlipFlop:
        clock, rising = _control(self.clock, index) or (NO_NET, True)
        preset, reset = _control(self.set, index), _control(self.reset, index)
        state, data = index[self.state], index[self.data]
        return FlipFlop(
            state, data, clock, not rising, preset, reset, self.set_wins, self.initial, self.instance
        )

    def latch(self, index: Mapping[Net, int]) -> Latch:
        enable, preset, reset = (_control(pin, index) for pin in (self.clock, self.set, self.reset))
        assert enable is not None
        return Latch(index[self.state], index[self.data], enable, preset, reset, self.set_wins)


def _control(pin: Signal | None, index: Mapping[Net, int]) -> Control | None:
    return pin and Control(index[pin.net], pin.level)


def clock_inputs(
    drivers: Mapping[Net, Driver], clock_pins: Iterable[Net], data_ends: Iterable[Net]
) -> set[Net]:
    """The inputs that are clocks.

    An input alone behind a clock pin is one. Behind a clock gate, structure cannot always tell the clock
    from the enable. The clock is then the only input there that feeds no data, or one named like a clock.
    """
    cones = [supporters(drivers, [pin]) for pin in dict.fromkeys(clock_pins)]
    sources = [[net for net in cone if not drivers[net].inputs] for cone in cones]
    clocks = {nets[0] for nets in sources if len(nets) == 1 and drivers[nets[0]].kind == Kind.INPUT}
    gated = [[net for net in nets if drivers[net].kind == Kind.INPUT] for nets in sources if len(nets) > 1]
    if not gated:
        return clocks
    feeds_data, certain = supporters(drivers, data_ends), frozenset(clocks)
    for inputs in gated:
        candidates = [net for net in inputs if net not in feeds_data]
        named = [net for net in candidates if CLOCK_NAME.search(str(net))]
        clocks.update(named or (candidates if len(candidates) == 1 and certain.isdisjoint(inputs) else ()))
    return clocks
