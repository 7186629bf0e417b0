"""The code location that the UI loads. AP_PLATFORM_STUDY names the study folder."""

import os
from pathlib import Path

from ap_platform.defs.definitions import definitions

defs = definitions(Path(os.environ.get("AP_PLATFORM_STUDY", "demo")).resolve())
