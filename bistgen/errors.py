"""The one family of errors that users can cause or cure. Only the command line prints them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

OVERLONG_WORD = re.compile(r"(\S{80})\S{220,}")
"""Such as a number of thousands of digits from a damaged file."""


class Location(NamedTuple):
    """A place in a user's file. Line 0 stands for the file as a whole."""

    path: Path | str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.path}:{self.line}" if self.line else str(self.path)


class BistgenError(Exception):
    """Bad input or usage: what is wrong, where, and what to do about it."""

    def __init__(self, cause: str, where: Location | None = None, remedy: str = "") -> None:
        cause = OVERLONG_WORD.sub(r"\1...", cause)
        super().__init__(cause, where, remedy)
        self.cause = cause
        self.where = where
        self.remedy = remedy

    def __str__(self) -> str:
        text = f"{self.where}: {self.cause}" if self.where else self.cause
        return f"{text}. {self.remedy}" if self.remedy else text


@contextmanager
def system_errors(cause: str = "", path: Path | None = None, remedy: str = "") -> Iterator[None]:
    """Reports what the system refuses, such as a write to a full disk, at `path` or else at its file."""
    try:
        yield
    except OSError as error:
        place, reason = path or error.filename, error.strerror or str(error)
        where = Location(place) if place else None
        raise BistgenError(f"{cause}: {reason}" if cause else reason, where, remedy) from error


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def abridged(items: Iterable[str], shown: int) -> str:
    """The first few, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - shown:,} more" if len(every) > shown else ""
    return ", ".join(every[:shown]) + more


def quoted(text: str, limit: int = 80) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")
