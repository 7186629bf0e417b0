"""Files that belong together: posts, those that say who wrote them, and the rest of a download."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.encoding import as_utf8
from ap_platform.files.json_values import Document
from ap_platform.files.lines import Unreadable
from ap_platform.files.sources import Blocks, Source, sources_in
from ap_platform.files.spilled import loaded
from ap_platform.ingest.platforms import bundles
from ap_platform.ingest.platforms.platform import Bundle, Unpack

_MOST_VALUES = 2000  # More than a page of any API.
_DEEPEST_IN_A_BUNDLE = 6


def _bundle_of(name: str) -> tuple[Bundle, list[str]] | None:
    """The bundle whose posts go by this name, and the names of the companions."""
    for bundle in bundles():
        if match := bundle.posts.fullmatch(name):
            return bundle, [match.expand(template) for template in bundle.companions]
    return None


def _companions(path: PurePath) -> list[Any]:
    found = _bundle_of(path.name)
    return [path.with_name(name) for name in found[1]] if found else []


def companion_files(path: Path) -> list[Path]:
    return [each for each in _companions(path) if each.is_file()]


def _is_accessory(path: PurePath, has_posts: Callable[[PurePath, Bundle], bool]) -> bool:
    return not _bundle_of(path.name) and any(
        bundle.others.fullmatch(path.relative_to(root).as_posix())
        and (has_posts(root, bundle) or has_posts(root / "data", bundle))
        for root in path.parents[:_DEEPEST_IN_A_BUNDLE]
        for bundle in bundles()
    )


def _folder_has_posts(folder: PurePath, bundle: Bundle) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(bundle.posts.fullmatch(entry.name) for entry in entries)
    except OSError:
        return False


def _zip_has_posts(members: Collection[PurePath], folder: PurePath, bundle: Bundle) -> bool:
    return any(bundle.posts.fullmatch(each.name) and each.parent == folder for each in members)


def post_sources(path: Path, name: str, original: Path | None = None) -> list[Source]:
    """What to read posts from, each with its companions. `path` may be a copy of `original`."""
    original = original or path
    if _is_accessory(original, _folder_has_posts):
        return []
    sources = sources_in(path, name)
    members = {PurePath(source.member): source for source in sources if source.member}
    if not members:
        beside = [
            Source(file, name.removesuffix(original.name) + file.name)
            for file in companion_files(original)
        ]
        return [replace(sources[0], companions=tuple(beside))]
    has_posts = cache(partial(_zip_has_posts, members))
    return [
        replace(source, companions=tuple(filter(None, map(members.get, _companions(member)))))
        for member, source in members.items()
        if not _is_accessory(member, has_posts)
    ]


def _file_name(source: Source) -> str:
    return PurePath(source.member or source.path).name


def _values(companion: Source, of: Source) -> list[Any]:
    document = Document(lambda: as_utf8(Blocks(companion)))
    values = [loaded(value) for _, value in islice(document, _MOST_VALUES)]
    faults = [value.reason for value in values if isinstance(value, Unreadable)]
    if faults and companion.name != of.name:
        raise UserError(f"{companion.name}, which goes with {of.name}, is damaged: {faults[0]}.")
    return values


def unpacker_of(source: Source) -> Unpack | None:
    """Reads this file's objects in the light of its companions. The first is the one it needs."""
    beside = {_file_name(companion): companion for companion in source.companions}
    if not (found := _bundle_of(_file_name(source))) or found[1][0] not in beside:
        return None
    bundle, names = found
    return bundle.unpacker(*(_values(beside[n], source) if n in beside else [] for n in names))


def refuse_stray_companion(source: Source) -> None:
    """Beside its posts, a companion is never read as a source."""
    for name, opening in filter(None, (bundle.lookalike for bundle in bundles())):
        if name.fullmatch(_file_name(source)) and opening.match(next(iter(Blocks(source)), b"")):
            raise UserError(
                f"{source.name} holds only the users and posts that a download refers to. Keep it "
                "beside the download's data file, under their own names."
            )


def lacks(source: Source, format_name: str) -> str | None:
    """A warning, if the file is part of a download and has lost the companion that it needs."""
    found = _bundle_of(_file_name(source))
    is_alone = found and found[1][0] not in map(_file_name, source.companions)
    return found[0].if_alone.get(format_name) if found and is_alone else None
