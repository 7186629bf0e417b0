"""What was trained fits only the very weights that it was trained on, whatever their name."""

from pathlib import Path

import xxhash

from ap_ml.hub import from_pretrained, split_revision
from ap_platform.errors import ModelError

_READ = (".safetensors", ".bin", ".json", ".txt", ".model", ".jinja")


def _checksum(folder: Path) -> str:
    content = xxhash.xxh3_128()
    for path in sorted(path for path in folder.iterdir() if path.suffix in _READ):
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                content.update(block)
    return content.hexdigest()


def revision_of(base: str) -> str | None:
    """The commit of a model on the hub, as it is cached here, or a folder's checksum."""
    if Path(base).is_dir():
        return _checksum(Path(base))
    from huggingface_hub import try_to_load_from_cache
    from transformers import AutoConfig

    from_pretrained(AutoConfig, base)
    name, revision = split_revision(base)
    cached = try_to_load_from_cache(name, "config.json", revision=revision)
    return Path(cached).parent.name if isinstance(cached, str) else None


def at_revision(base: str, revision: str | None) -> str:
    """The name that loads those weights. Models from before revisions were kept have none."""
    if revision is None:
        return base
    if not Path(base).is_dir():
        return base if Path(base).is_absolute() else f"{split_revision(base)[0]}@{revision}"
    if _checksum(Path(base)) != revision:
        raise ModelError(
            f"The model in {base} has changed since this study trained on it. Put the earlier "
            "one back, or train again with: ap-platform run --retrain"
        )
    return base
