"""The public interface of whichever ap-platform is installed, as plain values."""

import argparse
import dataclasses
import inspect
from typing import Annotated, Literal, get_args, get_origin

import duckdb
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from ap_platform import api
from ap_platform.cli.main import build_parser
from ap_platform.study.settings import Settings


def commands(parser=None, name="ap-platform"):
    found = {name: {"positionals": [], "flags": {}}}
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, its_parser in action.choices.items():
                found |= commands(its_parser, f"{name} {command}")
            continue
        about = {
            "required": action.required,
            "default": action.default,
            "nargs": action.nargs,
            "const": action.const,
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": action.choices and list(action.choices),
        }
        about = to_jsonable_python(about)
        found[name]["flags"] |= dict.fromkeys(action.option_strings, about)
        if not action.option_strings:
            found[name]["positionals"].append({"name": action.metavar or action.dest} | about)
    return found


def _literals(annotation):
    """A whole value of this type for each literal in it."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return list(parts)
    if origin is list:
        return [[value] for value in _literals(parts[0])]
    if origin is dict:
        keys, values = map(_literals, parts)
        return [{key: "any"} for key in keys] + [{"any": value} for value in values]
    parts = parts[:1] if origin is Annotated else parts
    return [value for part in parts for value in _literals(part)]


def _sections(annotation, name):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation, name
    for part in get_args(annotation):
        yield from _sections(part, f"{name}.*" if get_origin(annotation) in (list, dict) else name)


def settings(model=Settings, prefix=""):
    """By dotted name. `*` is any entry of a list or a table."""
    found = {}
    for key, field in model.model_fields.items():
        name = prefix + (field.alias or key)
        found[name] = {"required": field.is_required(), "literals": _literals(field.annotation)}
        default = field.get_default(call_default_factory=True)
        if not (field.is_required() or isinstance(default, BaseModel)):
            found[name]["default"] = to_jsonable_python(default)
        for section, its_name in _sections(field.annotation, name):
            found |= settings(section, f"{its_name}.")
    return found


def _arguments(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def python_names():
    """The arguments of each name that can be called, and None for each other."""
    found = {}
    for name in api.__all__:
        value = getattr(api, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = _arguments(value) if callable(value) and not is_error else None
        if inspect.isclass(value) and not is_error:
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in sorted({*dir(value), *(field.name for field in fields)}):
                if not member.startswith("_"):
                    held = getattr(value, member, None)
                    found[f"{name}.{member}"] = _arguments(held) if callable(held) else None
    return found


def _columns(db, source, *parameters):
    return {row[0]: row[1] for row in db.execute(f"describe from {source}", parameters).fetchall()}


def published_columns(study):
    with api.open_warehouse(study) as db:
        tables = [name for (name,) in db.execute("show tables").fetchall()]
        return {name: _columns(db, f'"{name}"') for name in tables}


def exported_columns(folder):
    with duckdb.connect() as db:
        files = sorted(folder.glob("*.parquet"))
        return {file.stem: _columns(db, "read_parquet(?)", str(file)) for file in files}
