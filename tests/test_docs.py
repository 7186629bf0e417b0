"""The manual keeps up with the product."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import duckdb
import pytest
from pydantic import BaseModel

from ap_platform import api
from ap_platform.cli.main import build_parser
from ap_platform.study.settings import Settings, Tuning
from scripts import write_tables_page

ROOT = Path(__file__).parents[1]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", read(name), re.DOTALL)


def test_the_ten_queries_run_and_find_rows(full_study):
    with duckdb.connect(full_study / "warehouse.duckdb", read_only=True) as db:
        frames = [db.sql(query).df() for query in blocks("docs/queries.md", "sql")]
    assert len(frames) == 10 and all(len(frame) for frame in frames)


def test_the_warehouse_is_in_the_storage_format_of_duckdb_1(full_study):
    header = (full_study / "warehouse.duckdb").read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


def test_the_tables_page_is_current():
    assert read("docs/tables.md") == write_tables_page.page()


def settings_in(model, prefix=""):
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if inner:
            is_named = len(get_args(field.annotation)) == 2
            yield from settings_in(inner[0], f"{prefix}{name}." + "NAME." * is_named)
        elif not (prefix == "ideology.text." and name in Tuning.model_fields):
            yield prefix + name


def test_every_setting_command_and_public_name_is_documented():
    assert [
        name for name in settings_in(Settings) if f"`{name}`" not in read("docs/study.md")
    ] == []
    commands = re.findall(r"^    ([a-z-]+)", build_parser().format_help(), re.MULTILINE)
    assert len(commands) > 15
    assert [n for n in (*commands, *api.__all__) if f"`{n}" not in read("docs/interface.md")] == []


def test_the_python_example_runs():
    names = {}
    exec(blocks("docs/interface.md", "python")[0], names)
    assert names["fit"].alpha == pytest.approx(3.76, abs=0.15)


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/README.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_wheel_lists_every_package():
    found = {
        ".".join(file.parent.relative_to(base).parts)
        for base, name in ((ROOT, "ap_platform"), (ROOT / "ml", "ap_ml"))
        for file in (base / name).rglob("__init__.py")
    }
    listed = tomllib.loads(read("pyproject.toml"))["tool"]["setuptools"]["packages"]
    assert set(listed) == found | {"ap_platform_dbt"}
