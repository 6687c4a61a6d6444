"""Lets work that mostly waits for a program overlap with other work."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from bistgen.tools.process import kill_program_of

Result = TypeVar("Result")

SECONDS_BETWEEN_KILLS = 0.05


@contextmanager
def meanwhile(work: Callable[[], Result], jobs: int) -> Iterator[Callable[[], Result]]:
    """Gives a function that waits for the result. With one job, the work is done only when that is called.

    If the block ends before the work, the programs that the work runs are killed.
    """
    if jobs == 1:
        yield work
        return
    with ThreadPoolExecutor(1) as pool:
        thread = pool.submit(threading.get_ident).result()
        future = pool.submit(work)
        try:
            yield future.result
        finally:
            while not future.done():
                kill_program_of(thread)
                wait([future], SECONDS_BETWEEN_KILLS)
