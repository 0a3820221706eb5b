"""Reads users' files, in whatever encoding their tools saved them."""

import codecs
from pathlib import Path

from netsim.errors import ScenarioError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LEGACY_ENCODING = "cp1252"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(min(limit, path.stat().st_size or limit) + 1)
    except FileNotFoundError:
        raise ScenarioError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}. Name a file that you can read.") from None
    if len(content) > limit:
        raise ScenarioError(f"{path}: the file is larger than the limit of {limit // 10**6} MB. Cut it down.")
    return content


def decode(content: bytes, name: str) -> tuple[str, str]:
    """The text, with plain line ends, and the encoding that it was read in."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding, "replace" if encoding == LEGACY_ENCODING else "strict")
    except UnicodeDecodeError as error:
        raise ScenarioError(
            f"{name}: byte {error.start} is not valid {encoding}. Save the file again as UTF-8."
        ) from None
    if "\0" in text or content.startswith(b"PK\3\4"):
        raise ScenarioError(f"{name}: this is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):  # unmarked: every other byte is zero
        if head[offset::2].count(0) > len(head) // 4:
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"
