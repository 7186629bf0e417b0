"""Read study.toml. A mistake gets one message that names its key."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ap_platform.errors import UserError
from ap_platform.files.encoding import decode_file
from ap_platform.files.toml_text import parse_toml
from ap_platform.study.keyword_file import read_approved_keywords
from ap_platform.study.settings import Settings

_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_KEY_AND_EQUALS = re.compile(r"^[\w.\- \t\xa0]*=[ \xa0]*", re.MULTILINE)


def load_settings(path: Path) -> Settings:
    try:
        text = decode_file(str(path), path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise UserError(
            f"{path.parent} has no study.toml. Write one with: ap-platform init {path.parent}"
        ) from None
    # Settings pasted from a web page bring no-break spaces and code fences with them.
    text = _KEY_AND_EQUALS.sub(lambda key: key[0].replace("\xa0", " "), _FENCE.sub("", text))
    values = parse_toml(str(path), text)
    try:
        return _with_keyword_files(Settings.model_validate(values), path.parent)
    except ValidationError as error:
        # A misspelt key is also a missing one; the misspelling is the better thing to report.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise UserError(f"{path}: {describe(first)}") from None


def _with_keyword_files(settings: Settings, folder: Path) -> Settings:
    values = settings.model_dump(exclude_unset=True)
    listed = {
        name: each.keyword_file for name, each in settings.issues.items() if each.keyword_file
    }
    for name, file in listed.items():
        approved = read_approved_keywords(folder / Path(file).expanduser())
        values["issues"][name]["keywords"] = [*settings.issues[name].keywords, *approved]
    return Settings.model_validate(values) if listed else settings


def describe(problem: Mapping[str, Any]) -> str:
    steps = [step for step in problem["loc"] if step != "[key]"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]
    if problem["type"] == "missing":
        return f"{key} is required."
    if problem["type"] == "extra_forbidden":
        known = _keys_beside(steps)
        if close := difflib.get_close_matches(str(steps[-1]), known, 1):
            return f"{key} is not a setting. Did you mean {close[0]}?"
        return f"{key} is not a setting. The settings there are: {', '.join(known)}."
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}.".removeprefix(": ")
    return f"{key}: {problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}."


def _keys_beside(steps: list[Any]) -> list[str]:
    model: Any = Settings
    for step in steps[:-1]:
        if isinstance(model, type) and issubclass(model, BaseModel):
            model = model.model_fields[step].annotation
        else:
            model = get_args(model)[-1]  # The item type of a list or dict.
    return list(getattr(model, "model_fields", ()))
