"""Text from a file, however an editor or a spreadsheet saved it."""

import codecs
import gzip
import io
import itertools
import re
import stat
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from uavmec_gym._data.rows.refusals import refuse_binary
from uavmec_gym._errors import InputError, shown

FILE_LIMIT_BYTES = 2**30

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP_MARK = b"\x1f\x8b"
# "surrogateescape" keeps a byte that is not UTF-8 as U+DC00 plus its value.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_BLOCK_CHARS = 2**20
_DIGITS = re.compile(r"(\d+)")
_ENDING = re.compile(r"(?<=[^/])\.[^./]+\Z")
_PACKED_ENDING = re.compile(r"(?<=[^/])\.gz\Z", re.IGNORECASE)


class NoRowsError(InputError):
    """A file holds no data. Among the files of a folder, that is no mistake."""


class NoTimesError(NoRowsError):
    """A file holds a path without times. Among the files of a folder, it is left out."""


def read_text(path: Path, encoding: str = "auto") -> str:
    """Return a file's text, unpacked if it is gzip, with Unix line ends and no byte-order mark.

    "auto" reads UTF-8, UTF-16 and UTF-32. Bytes that are none of these are read as Windows-1252,
    which leaves the numbers, keys and separators of any other Windows code page intact.
    """
    raw = read_bytes(path)
    if raw.startswith(_GZIP_MARK):
        raw = b"".join(_unpacked_blocks(path, raw))
    text = _decode(path, raw, encoding).lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise line_error(path, line, "this is binary data, not text")
    return text.removesuffix("\x1a")  # the end-of-file mark that `copy` on Windows appends


def read_bytes(path: Path) -> bytes:
    """Return the contents of a regular file within the size limit."""
    check_size(path, _file_size_bytes(path))
    try:
        with io.FileIO(path) as file:  # without a buffer, which costs more than a small file
            return file.readall()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def unpacked_bytes(path: Path, raw: bytes) -> int:
    """Return the size of a file's contents, which for gzip takes unpacking them."""
    return sum(map(len, _unpacked_blocks(path, raw))) if raw.startswith(_GZIP_MARK) else len(raw)


def _unpacked_blocks(path: Path, packed: bytes) -> Iterator[bytes]:
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            while block := file.read(_BLOCK_CHARS):
                check_size(path, file.tell())
                yield block
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} is damaged or cut off, and cannot be unpacked ({error})"
        ) from None


def _file_size_bytes(path: Path) -> int:
    """Return the size of a regular file. Anything else is refused: reading it may never end."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} is not a valid path") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path} is {kind}, not a file")
    return status.st_size


def check_size(path: Path, size_bytes: int) -> None:
    """Refuse an input past the size limit."""
    if size_bytes > FILE_LIMIT_BYTES:
        raise InputError(f"{path} holds too much: the limit is 1 GiB, unpacked. Use a part of it")


def bare_name(path: str) -> str:
    """Return a path with slashes without its ending, and without .gz after that."""
    return _ENDING.sub("", _PACKED_ENDING.sub("", path))


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort names, with the numbers in them compared by value."""
    names = list(names)
    # One pass over all the names, joined by a character that no text holds.
    parts = _DIGITS.split("\0".join(names))
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    padded = "".join(parts).split("\0")
    keys = [f"{key}\0{name}" for key, name in zip(padded, names, strict=False)]
    return [names[index] for index in sorted(range(len(names)), key=keys.__getitem__)]


def lines_of(text: str) -> Iterator[str]:
    """Iterate over lines, with their ends, without a second copy of the whole text."""
    return itertools.chain.from_iterable(map(io.StringIO, _blocks(text)))


def line_error(path: Path, line: int, cause: str) -> InputError:
    """Return the error for a mistake on a line, counted from 1."""
    return InputError(f"{path}, line {line}: {cause}")


def listed(names: Sequence[str], most: int = 10) -> str:
    """Return the first few names, quoted, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def _blocks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARS) + 1 or len(text)
        yield text[start:end]
        start = end


def _decode(path: Path, raw: bytes, encoding: str) -> str:
    refuse_binary(path, raw)
    codec = _wide_encoding(raw) if encoding == "auto" else encoding
    if codec is None:
        return _decode_narrow(raw)
    try:
        return raw.decode(codec)
    except LookupError:
        raise InputError(f"{path}: unknown encoding {shown(codec)}") from None
    except UnicodeError:
        raise InputError(f"{path} is not {codec} text, or is cut off. Save it as UTF-8") from None


def _wide_encoding(raw: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec that a mark, or the zero bytes of ASCII, point to."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return codec
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_narrow(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", "surrogateescape")
        return _STRAY_BYTES.sub(lambda run: run[0].translate(_WINDOWS_1252), text)
