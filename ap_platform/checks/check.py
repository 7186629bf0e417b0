"""What a check is, and how its last result is kept."""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Literal

from ap_platform.engine.freshness import Stamps
from ap_platform.files.atomic import read_json, write_json
from ap_platform.study.folder import Study

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verdict:
    """A check that lacks data is "not run". It never passes by default."""

    status: Literal["passed", "failed", "not run"]
    detail: str


@dataclass(frozen=True)
class Check:
    name: str
    asset: str
    description: str
    run: Callable[[Study], Verdict]
    is_blocking: bool = False

    def verdict(self, stamps: Stamps) -> Verdict:
        """The result for the asset as it now stands, computed once for each version of it."""
        version = stamps.version(self.asset)
        if version is None:
            return Verdict("not run", f"{self.asset} has not been built.")
        file = stamps.study.work / "checks" / f"{self.name}.json"
        stored = read_json(file, {})
        if stored.pop("version", None) == version:
            return Verdict(**stored)
        verdict = self.run(stamps.study)
        write_json(file, {"version": version} | asdict(verdict))
        if verdict.status == "failed" and not self.is_blocking:
            log.warning("The check %s failed: %s", self.name, verdict.detail)
        return verdict
