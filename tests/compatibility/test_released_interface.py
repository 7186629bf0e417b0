"""All that a release made public still works as it did. Additions are free."""

import csv

import pytest

from ap_platform.study.settings import Settings
from compatibility import interface
from helpers import cli

LEAST_SETTINGS = {
    "study": {"start": "2020-01-21"},
    "tweets": [{"path": "tweets"}],
    "users": {"attributes": "users.csv"},
    "issues": {"any": {"keywords": ["mask"]}},
}


def assert_same_option(old, new, where):
    assert old["required"] or not new["required"], f"{where} is now required"
    for key in ("name", "nargs", "const", "repeats", *["default"] * (not old["required"])):
        assert new.get(key) == old.get(key), f"{where} has another {key}"
    if new["choices"]:
        assert old["choices"] and set(old["choices"]) <= set(new["choices"]), f"{where} takes less"


def test_commands_keep_their_flags_and_positionals(released):
    today = interface.commands()
    assert not released["commands"].keys() - today.keys()
    for command, old in released["commands"].items():
        flags, positionals = today[command]["flags"], today[command]["positionals"]
        assert not old["flags"].keys() - flags.keys(), f"{command} lost a flag"
        for flag, option in old["flags"].items():
            assert_same_option(option, flags[flag], f"{command} {flag}")
        kept, added = positionals[: len(old["positionals"])], positionals[len(old["positionals"]) :]
        for option, new in zip(old["positionals"], kept, strict=True):
            assert_same_option(option, new, f"{command} {option['name']}")
        added += [flags[flag] for flag in flags.keys() - old["flags"].keys()]
        assert not any(option["required"] for option in added), f"{command} needs more"


def test_settings_keep_their_names_and_defaults(released):
    old, today = released["settings"], interface.settings()
    assert not old.keys() - today.keys()
    for name, setting in old.items():
        if "default" in setting:
            assert today[name].get("default", "no default") == setting["default"], name
    sections = {name.rpartition(".")[0] for name in old}
    for name, setting in today.items():
        if setting["required"] and name.rpartition(".")[0] in sections:
            assert name in old and old[name]["required"], f"{name} is now required"


def with_value(table, steps, value):
    if not steps:
        return value
    if isinstance(table, list):
        return [with_value(table[0], steps[1:], value)]
    key = steps[0].replace("*", "any")
    return table | {key: with_value(table.get(key, {}), steps[1:], value)}


def test_settings_accept_every_released_literal(released):
    """By validation, since a list of choices may move from a type to a registry."""
    cases = [
        (name, value) for name, each in released["settings"].items() for value in each["literals"]
    ]
    assert ("stance.kind", "ngrams") in cases
    for name, value in cases:
        Settings.model_validate(with_value(LEAST_SETTINGS, name.split("."), value))


def by_position(arguments):
    return [each["name"] for each in arguments if "POSITIONAL" in each["kind"]]


def assert_same_calls_work(old, new, where):
    assert new is not None, f"{where} can no longer be called"
    assert by_position(new)[: len(by_position(old))] == by_position(old), where
    added = {each["name"]: each for each in new}
    for argument in old:
        name = argument["name"]
        assert name in added, f"{where} lost {name}"
        now = added.pop(name)
        assert now["kind"] in (argument["kind"], "POSITIONAL_OR_KEYWORD"), f"{where}: {name}"
        if "default" in argument:
            assert now.get("default") == argument["default"], f"{where}: {name}"
    for name, argument in added.items():
        assert "default" in argument or "VAR" in argument["kind"], f"{where} now needs {name}"


def test_python_names_keep_their_arguments_in_order(released):
    today = interface.python_names()
    assert not released["python"].keys() - today.keys()
    for name, arguments in released["python"].items():
        if arguments is None:
            assert today[name] is None, f"{name} must now be called"
        else:
            assert_same_calls_work(arguments, today[name], name)


def assert_columns_kept(old, today):
    assert not old.keys() - today.keys()
    for table, columns in old.items():
        kept = [(name, kind) for name, kind in today[table].items() if name in columns]
        assert kept == list(columns.items()), table


@pytest.mark.xdist_group("released")
def test_published_columns_keep_their_types_and_order(released, upgraded):
    assert_columns_kept(released["published"], interface.published_columns(upgraded.folder))


@pytest.mark.xdist_group("released")
def test_exported_columns_keep_their_types_and_order(released, upgraded, tmp_path):
    result = cli("export", upgraded.folder, tmp_path)
    assert result.status == 0, result.err
    today = interface.exported_columns(tmp_path)
    assert_columns_kept(released["exported"], today)
    for table in released["exported"]:
        with (tmp_path / f"{table}.csv").open(encoding="utf-8") as file:
            assert next(csv.reader(file)) == list(today[table]), table
