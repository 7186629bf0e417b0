"""A stage declares all that its result depends on, so that nothing is computed twice."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

Build = Callable[[Study], Mapping[str, Any] | None]


@dataclass(frozen=True)
class Stage:
    """`build` writes the assets in `outputs`, and may return facts to show beside them.

    It can read only those, the assets in `upstream`, and what any of their stages `also_writes`.
    """

    name: str
    group: str
    outputs: Sequence[str]
    upstream: Sequence[str] = ()
    also_writes: Sequence[str] = ()
    description: str = ""
    build: Build | None = None
    settings: Callable[[Settings], Any] = lambda _: None
    inputs: Callable[[Study], Sequence[Path]] = lambda _: ()
    writes: Callable[[Study], Sequence[Path]] | None = None
    needs_gpu: Callable[[Settings], bool] = field(default=lambda _: False)
    upstream_in_use: Callable[[Settings], Sequence[str]] | None = None

    def needs(self, settings: Settings) -> Sequence[str]:
        """Those of `upstream` that it reads under these settings."""
        return self.upstream_in_use(settings) if self.upstream_in_use else self.upstream

    def written_files(self, study: Study) -> Sequence[Path]:
        if self.writes:
            return self.writes(study)
        return [
            file for name in (*self.outputs, *self.also_writes) for file in study.table_files(name)
        ]


def stage(outputs: Sequence[str] = (), **declared: Any) -> Callable[[Build], Stage]:
    """Make a function a stage. By default it has one output, a table named as the function is.

    Its group in the UI is the folder that it lies in.
    """

    def wrap(build: Build) -> Stage:
        name, description = build.__name__, inspect.getdoc(build) or ""
        group = build.__module__.split(".")[-2]
        return Stage(
            name, group, outputs or [name], description=description, build=build, **declared
        )

    return wrap
