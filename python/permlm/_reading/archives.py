"""A file's bytes, held to the size limit as they unpack. Nothing here waits for pandas."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, Literal

from .conventions import MAX_BYTES, check_size, refusal

MAX_WORKBOOK_BYTES = 200 * 10**6

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_HIDDEN = re.compile(r"(?:^|/)(?:\.[^./]|__MACOSX/)")
_MAX_MEMBERS = 20


def load(path: Path | None) -> bytes:
    """A file's bytes, or standard input's for None, out of any gz, bz2 or xz."""
    with nullcontext(sys.stdin.buffer) if path is None else path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    check_size(len(raw), MAX_BYTES, "bytes")
    for signature, opened in _STREAMS.items():
        if re.match(signature, raw):
            with _unpacking(), opened(io.BytesIO(raw)) as file:
                raw = file.read(MAX_BYTES + 1)
            break
    check_size(len(raw), MAX_BYTES, "bytes unpacked")
    zip_kind(raw)
    return raw


def zip_kind(raw: bytes) -> Literal["workbook", "archive"] | None:
    """One that says that it unpacks to too much is refused."""
    if not raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with _unpacking(), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        is_workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, MAX_WORKBOOK_BYTES if is_workbook else MAX_BYTES, "bytes unpacked")
    return "workbook" if is_workbook else "archive"


def members(raw: bytes, name: str | None) -> dict[str, bytes]:
    """A zip archive's member of this name, or else those that may be data, largest first."""
    with _unpacking(), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        found = sorted(archive.infolist(), key=lambda member: -member.file_size)
        found = [
            member for member in found if member.file_size and not _HIDDEN.search(member.filename)
        ]
        named = [
            member for member in found if name in (member.filename, Path(member.filename).name)
        ]
        # Asked for no more, a member unpacks to no more than its stated size.
        return {
            m.filename: archive.open(m).read(m.file_size) for m in named[:1] or found[:_MAX_MEMBERS]
        }


@contextmanager
def _unpacking() -> Iterator[None]:
    faults = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
    try:
        yield
    except (*faults, ValueError) as error:
        raise refusal(
            "damaged_file",
            "the file is damaged or protected ({reason}); get it again, or unpack it first",
            reason=str(error)[:200],
        ) from None
