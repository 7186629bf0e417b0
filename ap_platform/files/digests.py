"""Hashes that tell whether a file or a setting has changed."""

import hashlib
import json
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, write_json

_SOURCE_SUFFIXES = ("py", "sql", "yml", "toml", "html", "js", "css", "csv", "wkt")


def digest(*values: Any) -> str:
    """For what is cheap to redo: other objects count by their spelling, which can change."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:20]


def versioned_key(version: int, *values: Any) -> str:
    """For what a study must find again in later releases. Only plain JSON values are accepted."""
    listed = values if version == 1 else (f"version {version}", *values)  # 1 goes unsaid.
    return hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:20]


def _content_hash(path: str) -> str:
    """XXH128, as `xxh128sum` prints it. SHA-256 would add a quarter to the time of ingest."""
    import xxhash

    with open(path, "rb", buffering=0) as stream:
        algorithm: Any = xxhash.xxh3_128
        return hashlib.file_digest(stream, algorithm).hexdigest()


def file_hashes(paths: Sequence[Path], cache_file: Path) -> list[str]:
    """Each file's hash. A file is read again only when its size or times have changed."""
    known = read_json(cache_file, {})
    names = [os.path.abspath(path) for path in paths]
    try:
        states = {
            name: [(stat := os.stat(name)).st_size, stat.st_mtime_ns, stat.st_ctime_ns]
            for name in names
        }
        changed = [name for name, state in states.items() if known.get(name, [])[:3] != state]
        with ThreadPoolExecutor(4) as threads:
            for name, value in zip(changed, threads.map(_content_hash, changed), strict=True):
                known[name] = [*states[name], value]
    except OSError as error:
        raise UserError(f"{error.filename} cannot be read: {error.strerror}.") from None
    if changed:
        write_json(cache_file, known)
    return [known[name][3] for name in names]


@cache
def source_hash(*packages: str) -> str:
    content = hashlib.sha256()
    for package in packages:
        for path in sorted(Path(str(files(package))).rglob("*")):
            if path.suffix[1:] in _SOURCE_SUFFIXES:
                content.update(path.name.encode() + path.read_bytes())
    return content.hexdigest()[:20]
