"""Small Verilog designs from inline text."""

from unittest import mock

import pytest

from bistgen.errors import BistgenError
from bistgen.formats.verilog import rtl
from tests.support.circuits import read


def saved(folder, text, name="design.v"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def read_netlist(*paths, **options):
    """Reads files that must not need Yosys."""
    with mock.patch.object(rtl, "synthesize", side_effect=AssertionError("the netlist went to Yosys")):
        return read(*paths, **options)


def refusal(*paths, **options):
    with pytest.raises(BistgenError) as caught:
        read(*paths, **options)
    return caught.value


def state_names(circuit):
    return [circuit.net_names[flop.state] for flop in circuit.flip_flops]
