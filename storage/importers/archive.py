"""The members of a tar or zip archive. Nothing is unpacked to the disk, so their paths lead nowhere."""

import io
import tarfile
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from ...dsp.errors import InputError
from ..text import read_bytes
from .binary import Stretch, damage_refused
from .limits import MOST_BYTES_IN_MEMORY, check_size

_MOST_MEMBERS = 10_000
_GZIP, _ZIP = b"\x1f\x8b\x08", b"PK\x03\x04"


def recognises(opening: bytes) -> bool:
    return opening.startswith((_GZIP, _ZIP)) or opening[257:262] == b"ustar" or _is_old_tar(opening)


def read_members(path: Path, warnings: list[str]) -> dict[str, Stretch]:
    """By file name in lower case, less any folders."""
    opening = read_bytes(path, 4)
    with damage_refused(path.name):
        if opening == _ZIP:
            return _zip_members(path)
        if opening.startswith(_GZIP):
            check_size(path.name, path.stat().st_size)
            content = zlib.decompressobj(31).decompress(read_bytes(path), MOST_BYTES_IN_MEMORY + 1)
            check_size(path.name, len(content))
            return _tar_members(path.name, Stretch(content, 0, len(content)), warnings)
        return _tar_members(path.name, Stretch(path.resolve(), 0, path.stat().st_size), warnings)


def _is_old_tar(opening: bytes) -> bool:
    """The first tar format has no mark, only a checksum."""
    try:
        return bool(tarfile.TarInfo.frombuf(opening[:512], "utf-8", "replace").name)
    except tarfile.TarError:
        return False


def _name(member: str) -> str:
    return PureWindowsPath(member).name.lower()


def _zip_members(path: Path) -> dict[str, Stretch]:
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise InputError(f"{path.name} is a spreadsheet or a document. Save the table as CSV.")
        wanted = [
            info for info in archive.infolist() if _name(info.filename).endswith((".xml", ".sig", ".sip"))
        ]
        # zipfile gives no more than the size that a member states.
        check_size(path.name, sum(info.file_size for info in wanted))
        contents = {_name(info.filename): archive.read(info) for info in wanted[:_MOST_MEMBERS]}
    return {name: Stretch(content, 0, len(content)) for name, content in contents.items()}


def _tar_members(file_name: str, whole: Stretch, warnings: list[str]) -> dict[str, Stretch]:
    members: dict[str, Stretch] = {}
    opened = io.BytesIO(whole.source) if isinstance(whole.source, bytes) else whole.source.open("rb")
    with opened, tarfile.open(fileobj=opened, mode="r:") as archive:
        try:
            for number, info in enumerate(archive):
                if number == _MOST_MEMBERS:
                    raise InputError(f"{file_name} has more than {_MOST_MEMBERS} members.")
                if info.isreg() and not info.issparse():
                    size = max(0, min(info.size, whole.size - info.offset_data))
                    members[_name(info.name)] = Stretch(whole.source, info.offset_data, size)
        except tarfile.ReadError:
            warnings.append("The archive is cut short or damaged. What comes before that was read.")
    return members
