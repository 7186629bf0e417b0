"""A served model has no weights here. A study reaches it through `ap_ml.stance.served`."""

from pathlib import Path
from typing import NoReturn

from ap_ml.stance.backends import Phrases
from ap_platform.errors import ModelError


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> NoReturn:
    raise ModelError(
        f"{folder.parent} only names the served model {base}, and holds no weights. To use it, "
        'set stance.kind = "served", stance.endpoint and stance.model.'
    )
