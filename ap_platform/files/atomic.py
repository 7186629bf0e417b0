"""Writing by temporary file and rename, so that a killed run leaves no half-written file."""

import json
import logging
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ap_platform.errors import UserError

_WINDOWS_IN_USE = (5, 32, 33)  # Access denied, and a sharing or lock violation.
_BRIEF_PAUSES = (0.05, 0.1, 0.25, 0.5, 1)  # Enough for a virus scanner.
_LONG_PAUSES = (1,) * 30  # Enough for a person.
log = logging.getLogger(__name__)


def _when_free(path: Path, change: Callable[[], None]) -> None:
    """Windows neither replaces nor removes a file that any program has open."""
    for attempt, pause in enumerate((0, *_BRIEF_PAUSES, *_LONG_PAUSES)):
        if attempt == len(_BRIEF_PAUSES) + 1:
            log.warning("%s is open in another program. Waiting for it to be closed.", path)
        if pause:
            time.sleep(pause)
        try:
            return change()
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _WINDOWS_IN_USE:
                raise
    raise UserError(
        f"{path} is open in another program, or read-only. Close the notebook's connection, SQL "
        "prompt or spreadsheet that has it, and repeat the command; finished work is kept."
    )


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        _when_free(path, lambda: shutil.rmtree(path))
    else:
        _when_free(path, lambda: path.unlink(missing_ok=True))


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write a file or folder at. It becomes `target` if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        yield temporary
        if temporary.is_dir():
            remove(target)
        _when_free(target, lambda: os.replace(temporary, target))
    finally:
        remove(temporary)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(target: Path, value: Any) -> None:
    write_text(target, json.dumps(value, indent=1, default=str) + "\n")


def read_json(path: Path, default: Any = None) -> Any:
    """A file of our own. One that is missing, or that a power cut left empty, gives `default`."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, json.JSONDecodeError):
        return default
