"""Errors that are shown as one plain message, with no traceback."""

import errno


class UserError(ValueError):
    """Something that the user can put right. The message names the file, line or setting."""


class ModelError(UserError):
    """A model cannot be loaded, trained or run. The message says what to change."""


def plain_message(error: BaseException) -> str | None:
    """What to tell the user, if the cause lies with their input or machine, not the code."""
    text = str(error)
    if isinstance(error, UserError):
        return text
    is_full = isinstance(error, OSError) and error.errno in (
        errno.ENOSPC,
        errno.EDQUOT,
        errno.EFBIG,
    )
    if is_full or "No space left on device" in text or "File too large" in text:
        return "The disk is full. Free some space and run again; finished work is kept."
    if isinstance(error, MemoryError) or text.startswith("Out of Memory Error"):
        return "Out of memory. Change compute.memory_gb and run again; finished work is kept."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return None
