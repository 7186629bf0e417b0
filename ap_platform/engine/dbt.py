"""The dbt project, copied into the study so that its SQL needs no path but relative ones."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock

from ap_platform.engine.freshness import Stamps
from ap_platform.engine.stage import Stage
from ap_platform.files.atomic import read_json, remove
from ap_platform.files.digests import source_hash
from ap_platform.sql import connect, literal, rows
from ap_platform.study.folder import Study

DBT_GROUP = "panel"
DBT_COMMAND = (sys.executable, "-c", "from dbt.cli.main import cli; cli(prog_name='dbt')")


def own_environment() -> dict[str, str]:
    """Without the settings that the user may have for other dbt projects."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("DBT_")}
    return kept | {"PYTHONUTF8": "1"}  # Its output is read as UTF-8, also on Windows.


def prepared_project(work: Path) -> Path:
    """The project's folder under `work`, with a parsed manifest.json in it."""
    project = work / f"dbt-{source_hash('ap_platform_dbt')}"
    if (project / "manifest.json").exists():
        return project
    work.mkdir(parents=True, exist_ok=True)
    with FileLock(work / "dbt.lock"):
        if not (project / "manifest.json").exists():
            for outdated in work.glob("dbt-*"):
                remove(outdated)
            _copy_and_parse(project)
    return project


def _copy_and_parse(project: Path) -> None:
    packaged = Path(str(files("ap_platform_dbt")))
    for source in (*packaged.rglob("*.sql"), *packaged.rglob("*.yml")):
        target = project / source.relative_to(packaged)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())  # Not copytree: the package may be read-only.
    parsed = subprocess.run(
        [*DBT_COMMAND, "parse", "--quiet", "--project-dir", ".", "--profiles-dir", "."],
        cwd=project,
        env=own_environment(),
        capture_output=True,
        encoding="utf-8",
    )
    if parsed.returncode:
        raise RuntimeError(f"dbt could not parse its project:\n{parsed.stdout}{parsed.stderr}")
    os.replace(project / "target" / "manifest.json", project / "manifest.json")


@cache
def manifest(project: Path) -> dict[str, Any]:
    return read_json(project / "manifest.json")


def _written(model: Mapping[str, Any], study: Study) -> list[Path]:
    has_file = model["config"]["materialized"] == "parquet"
    return [study.build_database, *([study.table(model["name"])] if has_file else [])]


def _dbt_stages(project: Path) -> list[Stage]:
    """A stage for each model. dbt builds them; here they only take part in freshness."""
    return [
        Stage(
            node["name"],
            DBT_GROUP,
            outputs=[node["name"]],
            upstream=[parent.rpartition(".")[2] for parent in node["depends_on"]["nodes"]],
            writes=partial(_written, node),
        )
        for node in manifest(project)["nodes"].values()
        if node["resource_type"] == "model"
    ]


def stamps_with_dbt(study: Study, stages: Sequence[Stage]) -> Stamps:
    return Stamps(study, [*stages, *_dbt_stages(prepared_project(study.work))])


def failed_test(project: Path, database: Path) -> str | None:
    """The test that failed in the last build, if any, with some of the rows that it found."""
    for result in read_json(project / "target" / "run_results.json", {}).get("results", []):
        if result["status"] == "fail":
            query = result["compiled_code"]
            with connect(database, read_only=True) as db:
                db.execute(f"set file_search_path = {literal(project)}")
                try:
                    found = str(rows(db, f"from ({query}) limit 3"))
                except duckdb.Error:
                    found = f"those of this query on {database}: {' '.join(query.split())}"
            return (
                f"the dbt test {result['unique_id'].split('.')[2]} failed, in rows such as {found}."
            )
    return None
