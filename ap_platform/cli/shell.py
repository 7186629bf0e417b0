"""Spell commands that the user can paste into their shell."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path


def quoted(word: str, system: str = sys.platform) -> str:
    """For PowerShell on Windows, and for a POSIX shell elsewhere."""
    if system != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\-]+", word):
        return word
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"  # It takes curly ones as quotes too.


def program() -> str:
    """How the user can call this command again, also if its environment is not activated."""
    if "UV_RUN_RECURSION_DEPTH" in os.environ:  # Then it is on the PATH only during this call.
        return "uv run ap-platform"
    if shutil.which("ap-platform"):
        return "ap-platform"
    is_module = Path(sys.argv[0]).name == "__main__.py"
    call = f"{quoted(sys.executable)} -m ap_platform" if is_module else quoted(sys.argv[0])
    return f"& {call}" if sys.platform == "win32" and call.startswith("'") else call
