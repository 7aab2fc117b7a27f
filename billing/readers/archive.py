"""ZIP files, opened within limits."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from billing.readers import limits
from billing.readers.series import Unreadable

_ENCRYPTED = 0x1
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, UnicodeError, struct.error)


@contextmanager
def open_archive(source: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    """Damage often shows only when a member is read, so the refusal covers the whole block."""
    try:
        with zipfile.ZipFile(source) as archive:
            members = archive.infolist()
            limits.check_count(len(members), limits.ZIP_MEMBERS, "files in it")
            # A member is never unpacked beyond its declared size, so the declared sizes are safe to go by.
            limits.check_size(unpacked_size(archive), limits.FILE_BYTES, "Unpacked, the file")
            if any(member.flag_bits & _ENCRYPTED for member in members):
                raise Unreadable("The ZIP is protected by a password. Unpack it, and use the files inside.")
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise Unreadable("The ZIP uses an unusual kind of compression. Unpack it, and use the files inside.")
            if any(member.header_offset < 0 for member in members):
                raise zipfile.BadZipFile
            yield archive
    except _DAMAGE:
        raise Unreadable("The ZIP or workbook is damaged or incomplete. Download or save it again.") from None


def unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def documents(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The members that a person put there, without folders and the operating system's own files."""
    return [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not any(part.startswith(("._", ".DS_Store", "__MACOSX", "~$")) for part in member.filename.split("/"))
    ]
