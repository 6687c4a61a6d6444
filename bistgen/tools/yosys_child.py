"""The program that `tools.yosys` starts: runs the commands in a JSON file. An error exits the process."""

import json
import signal
import sys
from pathlib import Path


def main() -> None:
    from pyosys import libyosys

    # Python ignores this signal, and Yosys a failed write, so a file cut at the size limit would seem whole.
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    design = libyosys.Design()
    for words in json.loads(Path(sys.argv[1]).read_text()):
        libyosys.Pass.call(design, words)
    libyosys.log_flush()


if __name__ == "__main__":
    main()
