"""Damages a good file in seeded ways, to show that a reader answers with a result or a clear error."""

import random
import re

from bistgen.errors import BistgenError

JUNK = [
    *"()[]=,;:#.\\\"'`{}*-01x \t\n",
    "/*",
    "99999999999999999999999",
    "-1",
    "é",
    "²",
    "9" * 5000,
    "n" * 300,
]


def mutants(text, count, seed=0):
    rng = random.Random(f"{seed}{text}")
    for _ in range(count):
        unit = rng.choice([r"(?s).", r"\w+|\W", r"\w+|\W", r".*\n?"])
        pieces = re.findall(unit, text)
        for _ in range(rng.choice([1, 1, 2, 3])):
            at, other = rng.randrange(len(pieces)), rng.choice(pieces)
            pieces[at] = rng.choice(["", other, pieces[at] + other, rng.choice(JUNK)])
        yield "".join(pieces)


def attempt(read, path, content):
    """What `read` makes of text or bytes, or None if it refuses with a short message that names a file."""
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        return read(path)
    except BistgenError as error:
        assert str(error).startswith(str(path.parent)), (str(error), content)
        assert len(str(error)) < 800 + 2 * len(str(path)), (str(error), content)
        return None
