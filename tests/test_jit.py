import subprocess
import sys

KERNEL = """from bistgen.jit import kernel
from demo.helper import value

@kernel
def answer():
    return value()
"""
HELPER = """from bistgen.jit import inlined

@inlined
def value():
    return {}
"""
SCRIPT = "import logging; logging.basicConfig(level='INFO'); import demo.main; print(demo.main.answer())"
ROOM_FOR_THE_INDEX_ONLY = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "


def test_the_cache_is_used_only_while_it_is_right(tmp_path):
    package = tmp_path / "demo"
    package.mkdir()
    (package / "main.py").write_text(KERNEL)

    def run(value, first=""):
        (package / "helper.py").write_text(HELPER.format(value))
        command = [sys.executable, "-Bc", first + SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip(), "compiling" in done.stderr

    assert [run(1), run(1)] == [("1", True), ("1", False)]
    assert [run(2, ROOM_FOR_THE_INDEX_ONLY), run(2)] == [("2", True), ("2", True)]
    (index,), (_,) = package.rglob("*.nbi"), package.rglob("*.nbc")
    index.write_bytes(index.read_bytes()[:-20])
    assert run(2) == ("2", True)
