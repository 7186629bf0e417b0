"""A version for each stage's own settings and inputs, by which the UI shows what is stale."""

from dataclasses import replace
from pathlib import Path

from ap_platform.engine.stage import Stage
from ap_platform.errors import UserError
from ap_platform.files.digests import digest, source_hash
from ap_platform.stages import PYTHON_STAGES
from ap_platform.study.folder import Study

_QUICKLY_HASHED = 8 << 20


def _version(stage: Stage, study: Study) -> str:
    try:
        paths = stage.inputs(study)
        sizes = {study.name_of(path): path.stat().st_size for path in paths}
        # The UI must load at once, so a large file goes by its size.
        hashes = study.hashes(
            [path for path in paths if sizes[study.name_of(path)] < _QUICKLY_HASHED]
        )
    except (UserError, OSError) as error:
        return digest(str(error))
    code = source_hash("ap_platform", "ap_ml", "ap_platform_dbt")
    return digest(code, stage.settings(study.settings), sizes, hashes)


def declared_versions(study: Study) -> dict[str, str]:
    offline = replace(study, may_download=False)
    return {stage.name: _version(stage, offline) for stage in PYTHON_STAGES}


def definitions_version(folder: Path) -> str:
    """Changes whenever the UI should load the graph again."""
    try:
        study = Study.open(folder)
    except (UserError, OSError) as error:
        return digest(str(error))
    return digest(study.settings, declared_versions(study))
