"""Stamps record what each stage was last built from."""

import logging
import time
import uuid
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from ap_platform.engine.stage import Stage
from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, write_json
from ap_platform.files.digests import digest, source_hash
from ap_platform.study.folder import Study

log = logging.getLogger(__name__)


class Stamps:
    def __init__(self, study: Study, stages: Sequence[Stage]) -> None:
        self.study = study
        self.maker = {output: stage for stage in stages for output in stage.outputs}
        graph = TopologicalSorter({asset: stage.upstream for asset, stage in self.maker.items()})
        in_order = (self.maker[asset] for asset in graph.static_order())
        self.stages = list({stage.name: stage for stage in in_order}.values())

    def read(self, stage: Stage) -> dict[str, Any]:
        return read_json(self._file(stage), {})

    def version(self, asset: str) -> str | None:
        """Changes whenever the asset is rebuilt."""
        return self.read(self.maker[asset]).get("version")

    def key(self, stage: Stage) -> str:
        inputs = stage.inputs(self.study)
        return digest(
            # After an upgrade every stage reruns; parsed files and models have caches of their own.
            source_hash("ap_platform", "ap_ml", "ap_platform_dbt"),
            stage.settings(self.study.settings),
            sorted(self.study.forgotten.marks),
            [self.study.name_of(path) for path in inputs],
            self.study.hashes(inputs),
            [self.version(asset) for asset in stage.needs(self.study.settings)],
        )

    def is_current(self, stage: Stage) -> bool:
        return self.key(stage) == self.read(stage).get("key") and all(
            path.exists() for path in stage.written_files(self.study)
        )

    def out_of_date(self, assets: Sequence[str] | None = None) -> list[Stage]:
        """Among the stages that lead to `assets`, or among all. A missing input is an error."""
        wanted = set(self.maker if assets is None else assets)
        for stage in reversed(self.stages):
            if wanted.intersection(stage.outputs):
                wanted.update(stage.needs(self.study.settings))
        stale: dict[str, Stage] = {}
        for stage in (each for each in self.stages if wanted.intersection(each.outputs)):
            follows_stale = any(
                self.maker[asset].name in stale for asset in stage.needs(self.study.settings)
            )
            if not self.is_current(stage) or follows_stale:
                stale[stage.name] = stage
        return list(stale.values())

    def clear(self, stage: Stage) -> None:
        self._file(stage).unlink(missing_ok=True)

    def record(self, stage: Stage, facts: Mapping[str, Any], version: str | None = None) -> None:
        stamp = {"key": self.key(stage), "version": version or uuid.uuid4().hex, "facts": facts}
        write_json(self._file(stage), stamp)

    def require_upstream(self, stage: Stage) -> None:
        if missing := [
            asset for asset in stage.needs(self.study.settings) if self.version(asset) is None
        ]:
            raise UserError(f"{stage.name} needs {missing[0]}, which has not been built yet.")

    def build(self, stage: Stage) -> bool:
        """Build the stage unless it is current. Returns whether it was built."""
        if self.is_current(stage):
            return False
        assert stage.build is not None
        self.require_upstream(stage)
        log.info("Building %s", stage.name, extra={"stage": stage.name})
        started = time.monotonic()
        self.clear(stage)
        facts = stage.build(self.study.reading_only(self._readable(stage))) or {}
        self.record(stage, {**facts, "seconds": round(time.monotonic() - started, 2)})
        return True

    def _readable(self, stage: Stage) -> frozenset[str]:
        assets = (*stage.outputs, *stage.needs(self.study.settings))
        return frozenset(assets).union(*(self.maker[asset].also_writes for asset in assets))

    def _file(self, stage: Stage) -> Path:
        return self.study.work / "stamps" / f"{stage.name}.json"
