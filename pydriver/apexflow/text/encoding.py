"""Text files as people save them: any byte-order mark, UTF-16, any line ending."""

import codecs
from pathlib import Path

from apexflow.errors import InputError

LARGEST_TEXT = 256 * 2**20
MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | Path) -> str:
    """The text of a file, with plain newlines and spaces."""
    return decode(read_bytes(path), path)


def read_bytes(path: str | Path) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(LARGEST_TEXT + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from error
    if len(content) > LARGEST_TEXT:
        raise InputError(f"{path}: expected a short text file, found more than {LARGEST_TEXT >> 20} MB.")
    return content


def decode(content: bytes, path: str | Path, plain_spaces: bool = True) -> str:
    encoding = encoding_of(content[:256])
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path}: the {encoding} text is damaged at byte {error.start}. Save it again.") from error
        # Keys and numbers are ASCII in every legacy code page, so only comments and titles depend on this choice.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: expected text, found binary data. Check that this is the right file.")
    for old, new in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\ufeff", "")):
        text = text.replace(old, new)
    return (text.replace("\xa0", " ") if plain_spaces else text).rstrip("\x1a")


def encoding_of(head: bytes) -> str:
    """The encoding that the first bytes of a file show."""
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2], head[1::2]
    if len(head) >= 4 and 0 not in even and odd.count(0) > 0.9 * len(odd):
        return "utf-16-le"
    if len(head) >= 4 and 0 not in odd and even.count(0) > 0.9 * len(even):
        return "utf-16-be"
    return "utf-8"
