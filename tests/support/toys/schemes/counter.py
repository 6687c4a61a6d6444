"""A scheme from outside the package, with an option of its own."""

from bistgen.hardware.architectures.inverting import InvertingPlan
from bistgen.hardware.generators.counter import Counter

from bistgen.search.misr import first_misr, signed
from bistgen.search.scheme import Option, Scheme


def search(problem, responses="plain"):
    circuit = problem.circuit
    counter = Counter(circuit.width, 2**circuit.width)
    if responses == "plain":
        return [counter]
    misr = first_misr(circuit.outputs.tolist(), problem.preferences)
    return [signed(problem, InvertingPlan(counter, misr, 0, "0" * len(circuit.outputs)))]


SCHEME = Scheme("counter", search, (Option("responses", ("plain", "inverted"), "What the MISR takes in."),))
