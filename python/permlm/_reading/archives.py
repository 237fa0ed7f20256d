"""Compressed files, which are held to the size limit as they unpack."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from .conventions import MAX_BYTES, check_size, refusal

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MAX_MEMBERS = 20


def limited(file: IO[bytes]) -> bytes:
    raw = file.read(MAX_BYTES + 1)
    check_size(len(raw), MAX_BYTES, "bytes")
    return raw


def decompressed(raw: bytes) -> bytes:
    """The bytes themselves, unless they are in gz, bz2 or xz."""
    for signature, opened in _STREAMS.items():
        if re.match(signature, raw):
            with unpacking(), opened(io.BytesIO(raw)) as file:
                return limited(file)
    return raw


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Those that may be data, largest first."""
    found = [
        member
        for member in archive.infolist()
        if member.file_size and not re.search(r"(?:^|/)(?:\.[^./]|__MACOSX/)", member.filename)
    ]
    return sorted(found, key=lambda member: -member.file_size)[:_MAX_MEMBERS]


@contextmanager
def unpacking() -> Iterator[None]:
    faults = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
    try:
        yield
    except faults as error:
        raise refusal(
            "damaged_file",
            "the file is damaged or protected ({reason}); get it again, or unpack it first",
            reason=str(error)[:200],
        ) from None
