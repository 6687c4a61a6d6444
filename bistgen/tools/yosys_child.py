"""The program that `tools.yosys` starts: runs the commands in a JSON file. An error exits the process."""

import json
import resource
import signal
import sys
from contextlib import suppress
from pathlib import Path

STACK_BYTES = 1 << 27


def main() -> None:
    from pyosys import libyosys

    # Python ignores this signal, and Yosys a failed write, so a file cut at the size limit would seem whole.
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    with suppress(ValueError, OSError):  # Yosys finds the longest path by recursion.
        soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
        if 0 <= soft < STACK_BYTES:
            resource.setrlimit(resource.RLIMIT_STACK, (STACK_BYTES, hard))
    design = libyosys.Design()
    for words in json.loads(Path(sys.argv[1]).read_text()):
        libyosys.Pass.call(design, words)
    libyosys.log_flush()


if __name__ == "__main__":
    main()
