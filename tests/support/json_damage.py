"""Damages a JSON record one value at a time, so that it still parses."""

import copy
import random

MISSING = object()
WRONG = [MISSING, None, True, -1, 0, 2, 1.5, 10**30, float("nan"), "", "x", "0x0", [], [[]], {}]
WRONG += ["0x" + "f" * 5000, "\ud800"]


def places(record, place=()):
    """The keys that lead to each value, with only the ends of lists."""
    if isinstance(record, dict | list):
        for key in record if isinstance(record, dict) else sorted({0, len(record) - 1}) if record else ():
            yield (*place, key)
            yield from places(record[key], (*place, key))


def changed(record, place, value):
    whole = part = copy.deepcopy(record)
    for key in place[:-1]:
        part = part[key]
    if value is MISSING:
        del part[place[-1]]
    else:
        part[place[-1]] = value
    return whole


def json_mutants(record, each):
    """That many for each place."""
    rng = random.Random(1)
    return [changed(record, place, value) for place in places(record) for value in rng.sample(WRONG, each)]
