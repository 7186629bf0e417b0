"""Find files and read their bytes, whatever they are compressed with."""

import bz2
import glob
import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.progress import with_progress

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_BYTES = 1 << 20
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: zstd.open(
        stream, options={zstd.DecompressionParameter.window_log_max: 31}
    ),
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)
_LITTER_NAMES = ("__macosx", "thumbs.db", "desktop.ini", "_success", "readme", "readme.txt")
_LITTER_SUFFIXES = (".md", ".part", ".partial", ".crdownload", ".tmp")


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip archive. `name` is what messages and tables call it."""

    path: Path
    name: str
    member: str | None = None
    companions: tuple["Source", ...] = ()  # Other files, which its records refer to.

    @contextmanager
    def open(self) -> Iterator[Any]:
        with ExitStack() as stack:
            try:
                stream: Any = stack.enter_context(self.path.open("rb"))
                if self.member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self.member))
                start = stream.peek(8)
            except FileNotFoundError:
                raise UserError(f"{self.name}: no such file.") from None
            except (RuntimeError, *_DAMAGE) as error:  # zipfile raises the first for passwords.
                raise UserError(f"{self.name} cannot be opened: {error}") from None
            for magic, decompress in _DECOMPRESSORS.items():
                if start.startswith(magic):
                    stream = stack.enter_context(decompress(stream))
            yield stream

    def is_plain(self) -> bool:
        """Whether a reader can start in the middle."""
        with self.open() as stream:
            return isinstance(stream, io.BufferedReader)


class Blocks:
    """A source's bytes. Reading stops where the stream is damaged, and `damage` says how."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.damage: str | None = None

    def __iter__(self) -> Iterator[bytes]:
        return with_progress(self._read(), lambda blocks: f"{self.source.name}: {blocks:,} MB")

    def _read(self) -> Iterator[bytes]:
        with self.source.open() as stream:
            block = bytearray()
            try:
                # read1, because read would discard what it had when it met the damage.
                while piece := stream.read1(BLOCK_BYTES - len(block)):
                    if len(piece) == BLOCK_BYTES and not block:
                        yield piece
                        continue
                    block += piece
                    if len(block) >= BLOCK_BYTES:
                        yield bytes(block)
                        block.clear()
            except EOFError:
                self.damage = "truncated: the compressed data end early"
            except _DAMAGE as error:
                self.damage = f"truncated: the compressed data are damaged ({error})"
            if block:
                yield bytes(block)


def _is_litter(parts: tuple[str, ...]) -> bool:
    return parts[-1].lower().endswith(_LITTER_SUFFIXES) or any(
        part.startswith((".", "~$")) or part.lower() in _LITTER_NAMES for part in parts
    )


def find_files(pattern: str, base: Path) -> list[Path]:
    """The files that a path, folder or glob names, less hidden and half-downloaded ones."""
    literal = base / Path(pattern).expanduser()
    if literal.is_file() or literal.is_fifo():
        return [literal]
    matches = [literal]
    if not literal.exists():
        found = glob.glob(str(Path(pattern).expanduser()), root_dir=base, recursive=True)
        matches = [base / match for match in found]
    if not matches:
        raise UserError(f"{pattern}: no such file or folder (looked for {literal.absolute()}).")
    files = {match for match in matches if match.is_file() and not _is_litter((match.name,))}
    for folder in filter(Path.is_dir, matches):
        inside = glob.glob("**", root_dir=folder, recursive=True)  # Unlike rglob, follows links.
        wanted = (folder / name for name in inside if not _is_litter(Path(name).parts))
        files.update(path for path in wanted if not path.is_dir())
    if not files:
        raise UserError(f"{pattern}: this folder is empty. Put the files in {literal.absolute()}.")
    return sorted(files)


def sources_in(path: Path, name: str) -> list[Source]:
    """The file itself, or its members if it is a zip archive."""
    whole = Source(path, name)
    with whole.open() as stream:
        if not (isinstance(stream, io.BufferedReader) and stream.read(4) == b"PK\x03\x04"):
            return [whole]
    try:
        with zipfile.ZipFile(path) as archive:
            members = [item.filename for item in archive.infolist() if not item.is_dir()]
    except (*_DAMAGE, NotImplementedError, UnicodeError):
        raise UserError(f"{name} is a truncated or damaged zip archive. Copy it again.") from None
    if "[Content_Types].xml" in members or "mimetype" in members:
        return [whole]  # A workbook.
    members = [member for member in members if not _is_litter(tuple(member.split("/")))]
    if not members:
        raise UserError(f"{name} is a zip archive with no data files in it.")
    return [Source(path, f"{name}/{member}", member) for member in sorted(set(members))]
