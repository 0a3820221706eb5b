"""From a file's bytes to its sheets. A container is told by its contents, never by its name."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from typing import IO, NamedTuple

from netsim.errors import ScenarioError
from netsim.lists.delimited import Delimited
from netsim.lists.geojson import Features
from netsim.lists.sheet import OPENING_ROWS, Sheet
from netsim.lists.workbook import is_workbook, worksheets
from netsim.scenario import limits
from netsim.scenario.text import decode

_GZIP, _ZIP, _OLD_OFFICE = b"\x1f\x8b", (b"PK\3\4", b"PK\5\6"), b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\[[\s\0]*)?\{[\s\0]*["}]')
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DEEPEST, _MOST_MEMBERS, _CHUNK_BYTES = 3, 1000, 1 << 20


class Unreadable(NamedTuple):
    """A member of an archive that is no table, such as a licence in PDF."""

    name: str
    reason: ScenarioError


def suffix_of(content: bytes) -> str:
    """The ending that suits a copy of a file that has been read."""
    if content.startswith(PARQUET):
        return ".parquet"
    if content.startswith(_ZIP):
        return ".xlsx" if is_workbook(zipfile.ZipFile(io.BytesIO(content))) else ".zip"
    return ".gz" if content.startswith(_GZIP) else ".geojson" if _JSON.match(content) else ".csv"


def sheets(content: bytes, encoding: str | None, words: Collection[str]) -> list[Sheet | Unreadable]:
    """`words` are headings that the file may have, which help to guess a legacy encoding."""
    return list(_Unpacker(encoding, words).open(content, 0))


class _Unpacker:
    def __init__(self, encoding: str | None, words: Collection[str]) -> None:
        self._encoding, self._words = encoding, words
        self._bytes_left = limits.LAYOUT_BYTES

    def open(self, content: bytes, depth: int) -> Iterator[Sheet | Unreadable]:
        if not content.startswith((_GZIP, *_ZIP)):
            yield self._plain(content)
            return
        if depth == _DEEPEST:
            raise ScenarioError(f"archives lie more than {_DEEPEST} deep. Unpack it, and name the list.")
        try:
            if content.startswith(_GZIP):
                self._measure(gzip.GzipFile(fileobj=io.BytesIO(content)))
                yield from self.open(gzip.decompress(content), depth + 1)
            else:
                yield from self._zip(content, depth)
        except ScenarioError:
            raise
        except _DAMAGE as error:
            raise ScenarioError(f"this archive can't be unpacked ({error}). Download it again.") from None

    def _plain(self, content: bytes) -> Sheet:
        if content.startswith(_OLD_OFFICE):
            raise ScenarioError("this is an old or a locked workbook. Save it as plain .xlsx, or as CSV.")
        decoded = decode(content, self._encoding, self._words)
        if not _JSON.match(content):
            return Delimited(*decoded)
        features = Features(decoded.text)
        features.encoding, features.guessed = decoded.encoding, decoded.guessed
        return features

    def _zip(self, content: bytes, depth: int) -> Iterator[Sheet | Unreadable]:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [member for member in archive.infolist() if not _is_litter(member)]
        if len(members) > _MOST_MEMBERS:
            raise ScenarioError(f"more members than the limit of {_MOST_MEMBERS:,}. Unpack the list.")
        if "mimetype" in archive.namelist():
            raise ScenarioError("this is an OpenDocument file. Save it as .xlsx, or as CSV.")
        if sum(member.file_size for member in members) > self._bytes_left:
            raise _too_large()
        for member in members:
            if member.compress_type not in (
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            ):  # unpacked without bound
                raise ScenarioError(f"'{member.filename}' is packed by an unusual method. Unpack it first.")
            self._measure(archive.open(member))
        if is_workbook(archive):
            yield from worksheets(content)
            return
        for member in members:
            with archive.open(member) as stream:
                unpacked = stream.read(member.file_size)
            try:
                for sheet in self.open(unpacked, depth + 1):
                    name = f"{member.filename}/{sheet.name}".rstrip("/")
                    if isinstance(sheet, Unreadable):
                        yield sheet._replace(name=name)
                    else:
                        sheet.name = name
                        yield sheet
            except ScenarioError as error:
                if self._bytes_left < 0:
                    raise
                yield Unreadable(member.filename, error)

    def _measure(self, stream: IO[bytes] | gzip.GzipFile) -> None:
        """Unpack and keep nothing, so that what is past the limits takes no memory."""
        with stream:
            chunk, lines = stream.read(_CHUNK_BYTES), 0
            has_rows = not (_JSON.match(chunk) or chunk.startswith((b"<", _GZIP, *_ZIP)))
            while chunk:
                self._bytes_left -= len(chunk)
                lines += has_rows * max(chunk.count(b"\n"), chunk.count(b"\r"))
                if self._bytes_left < 0 or lines > limits.LAYOUT_ROWS + OPENING_ROWS:
                    self._bytes_left = -1
                    raise _too_large()
                chunk = stream.read(_CHUNK_BYTES)


def _too_large() -> ScenarioError:
    return ScenarioError(
        f"it unpacks past the limits of {limits.LAYOUT_BYTES // 10**6} MB and {limits.LAYOUT_ROWS:,} rows. "
        "Cut the list down."
    )


def _is_litter(member: zipfile.ZipInfo) -> bool:
    return member.is_dir() or member.filename.startswith("__MACOSX/") or "/._" in f"/{member.filename}"
