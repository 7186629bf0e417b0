"""A model's folder appears whole, and a killed training keeps its checkpoints."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ap_platform.files.atomic import remove, replacing
from ap_platform.study.folder import Study


@contextmanager
def training_into(study: Study, folder: Path) -> Iterator[tuple[Path, Path]]:
    """Where to write the model, and where to keep its checkpoints until it is done."""
    checkpoints = study.work / "checkpoints" / folder.name
    with replacing(folder) as temporary:
        yield temporary, checkpoints
    remove(checkpoints)
