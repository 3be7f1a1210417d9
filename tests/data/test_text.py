import gzip
import lzma
import os

import pytest

from uavmec_gym._data.rows import text
from uavmec_gym._data.rows.text import lines_of, read_text
from uavmec_gym._errors import InputError

TEXT = "name = 'Café – €5'\nx = 1\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_same_text(path, encoding, newline):
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


def test_a_stray_windows_byte_leaves_the_utf8_around_it_alone(path):
    path.write_bytes("Zoë,".encode() + "Zoë".encode("cp1252"))
    assert read_text(path) == "Zoë,Zoë"


def test_a_named_encoding_is_used_and_checked(path):
    path.write_bytes("Москва".encode("cp1251"))
    assert read_text(path, "cp1251") == "Москва"
    with pytest.raises(InputError, match="is not utf-8 text"):
        read_text(path, "utf-8")
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        read_text(path, "klingon")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x,y\n1,2\n3,\x004\n", "line 3: this is binary data"),
        (b"PK\x03\x04 a workbook", "a workbook or an archive"),
        (lzma.compress(b"x,y"), "compressed"),
        (gzip.compress(b"x,y", mtime=0)[:-5], "damaged or cut off"),
        (gzip.compress(b"x" * 257 + b"ustar\x0000", mtime=0), "an archive. Unpack it"),
        (b"\0\0\x27\x0a" + bytes(96), "a shapefile. Export it as GeoJSON"),
        (b"PAR1\x15\x04", "a Parquet file"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent", "does not exist"), (".", "is a folder"), ("a\0b", "not a valid path")],
)
def test_what_is_not_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting_for_it(path):
    os.mkfifo(path)
    with pytest.raises(InputError, match="a device or a pipe"):
        read_text(path)


def test_a_file_past_the_size_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(text, "FILE_LIMIT_BYTES", 4)
    path.write_text("1234")
    assert read_text(path) == "1234"
    path.write_text("12345")
    with pytest.raises(InputError, match="the limit is 1 GiB"):
        read_text(path)


def test_gzip_is_unpacked_and_the_limit_counts_unpacked_bytes(path, monkeypatch):
    monkeypatch.setattr(text, "FILE_LIMIT_BYTES", 1000)
    path.write_bytes(gzip.compress(TEXT.encode("utf-16")))
    assert read_text(path) == TEXT
    path.write_bytes(gzip.compress(b"0" * 1001))
    with pytest.raises(InputError, match="the limit is 1 GiB, unpacked"):
        read_text(path)


def test_lines_are_whole_across_blocks():
    lines = [f"{number}\x0c{'x' * 999}\n" for number in range(2500)] + ["last"]
    assert list(lines_of("".join(lines))) == lines
