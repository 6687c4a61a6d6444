import gzip

import pytest

from bistgen.errors import BistgenError
from bistgen.formats import text
from bistgen.formats.text import format_stem, format_suffix, read_lines, read_source

TEXT = "INPUT(größe)\n\nOUTPUT(größe)"
SAVED = {
    "utf-8": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "dos end of file": TEXT.encode() + b"\x1a",
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16")),
    **{name: TEXT.encode(name) for name in ("latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_text(path, form, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_CHARACTERS", 5)
    path.write_bytes(SAVED[form])
    assert read_source(path).text == TEXT
    assert list(read_lines(path)) == list(enumerate(TEXT.split("\n"), start=1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b" \r\n\t", "the file is empty"),
        (b"\x7fELF\x02\x01\x01\x00", "binary file"),
        (SAVED["gzip"][:-6], "gzip data is damaged or cut short"),
        (SAVED["gzip"][:12] + b"\xff" * 30, "gzip data is damaged"),
        (SAVED["utf-16"][:-1], "damaged or cut short"),
    ],
)
def test_what_is_no_text_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(BistgenError, match=f"file: .*{message}"):
        read_source(path)


def test_a_missing_file_and_a_folder_are_named(path):
    with pytest.raises(BistgenError, match="file: no such file"):
        read_source(path)
    with pytest.raises(BistgenError, match="this is a folder"):
        list(read_lines(path.parent))


def test_the_limits_count_unpacked_text(path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 100)
    path.write_bytes(gzip.compress(b"\n" + b"0" * 101))
    with pytest.raises(BistgenError, match="more than 100 bytes"):
        read_source(path)
    with pytest.raises(BistgenError, match=":2: the line has more than 100"):
        list(read_lines(path))


def test_names_are_judged_without_case_or_gz(tmp_path):
    assert (format_stem(tmp_path / "C1.7.BENCH.GZ"), format_suffix(tmp_path / "C1.7.BENCH.GZ")) == (
        "C1.7",
        ".bench",
    )
