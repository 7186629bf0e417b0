"""What a study keeps so that costly work is done once."""

import json
from dataclasses import dataclass

_CACHES = ("models", ".work/scores", ".work/leanings")


@dataclass
class Stored:
    """`files` gives each file's time of writing."""

    files: dict
    stamps: list

    @classmethod
    def of(cls, study):
        files = {
            # Every build rewrites current.parquet, so its stamp must tell whether it was reused.
            file.relative_to(study).as_posix(): (
                None if file.name == "current.parquet" else file.stat().st_mtime_ns
            )
            for cache in _CACHES
            for file in (study / cache).rglob("*")
            if file.is_file()
        }
        stamps = [json.loads(file.read_text()) for file in study.glob(".work/stamps/*.json")]
        return cls(files, stamps)

    def facts_since(self, earlier):
        """What the stages that were built since then report."""
        built = (stamp for stamp in self.stamps if stamp not in earlier.stamps)
        return {name: value for stamp in built for name, value in stamp["facts"].items()}
