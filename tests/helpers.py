"""Small builders that the tests share."""

import csv
import io
import json
import shutil
import socket
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.special import expit

from ap_platform.cli.main import main
from ap_platform.engine.store import reading
from ap_platform.files.sources import Source
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.reader import Reader
from ap_platform.model.panel import Panel
from ap_platform.sql import rows
from ap_platform.study.folder import Study
from ap_platform.warehouse.reading import open_warehouse

MARKUP = '=</script><img src=x onerror="alert(1)"> {{ 7 * 7 }}'


@dataclass
class Result:
    status: int
    out: str
    err: str

    def csv(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refusal(self):
        """The one plain message of a failed command."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.status != 0 and len(errors) == 1 and "Traceback" not in self.err, self.err
        return errors[0]


def cli(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())


def with_parsed_project(folder, dbt_project):
    """Saves a study the seconds of parsing the dbt project."""
    shutil.copytree(dbt_project, folder / ".work" / dbt_project.name)
    return folder


def quick_demo(folder, dbt_project, *flags):
    """Write the demo without its forum: masks and lockdowns alone."""
    assert cli("demo", folder, *flags, "--forum-users", 0, "--no-run").status == 0
    return with_parsed_project(folder, dbt_project)


def published(folder):
    """Every table but provenance, to compare two warehouses. Sums can differ in their last bits."""
    with open_warehouse(folder) as db:
        names = db.execute("select table_name from duckdb_tables()").fetchall()
        return {
            name: sorted(
                repr([round(v, 5) + 0 if isinstance(v, float) else v for v in row])
                for row in db.execute(f"from {name}").fetchall()
            )
            for (name,) in names
            if name != "provenance"
        }


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


def built_rows(folder, table):
    """A table of the last run, published or not."""
    with reading(Study.open(folder), table) as db:
        return rows(db, f"from {table} order by all")


def query(folder, sql):
    with open_warehouse(folder) as db:
        return rows(db, sql)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def write_csv(path, header, lines, **style):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, **style).writerows([header.split(","), *lines])
    return path


def write_lines(path, *records):
    lines = [record if isinstance(record, str) else json.dumps(record) for record in records]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def status(number, text="masks work", user=901, when="2020-04-14 10:00:00", **extra):
    """An API v1.1 tweet."""
    return {
        "id_str": str(1_250_000_000_000_000_000 + number),
        "created_at": datetime.fromisoformat(when).strftime("%a %b %d %H:%M:%S +0000 %Y"),
        "text": text,
        "user": {"id_str": str(user), "screen_name": f"user{user}", "location": "Dayton, OH"},
    } | extra


def id_at(when):
    """A tweet id that encodes this UTC time."""
    milliseconds = int(datetime.fromisoformat(when).replace(tzinfo=UTC).timestamp() * 1000)
    return ((milliseconds - 1_288_834_974_657) << 22) + 77


def kept_tweets(*arguments):
    result = cli("inspect", *arguments, "--rows")
    assert result.status == 0, result.err
    return [json.loads(line) for line in result.out.split("\n") if line]


def outcomes(path):
    """Each tweet, notice and rejection in a file, before any merging."""
    found = (outcome for _, outcome in Reader(Source(path, path.name), ReadOptions()))
    return [each for item in found for each in (item if isinstance(item, list) else [item])]


def file_counts(*arguments):
    return cli("inspect", *arguments, "--format", "json").json()


def random_panel(seed, n_users=600, n_intervals=8, truth=(3.0, 0.8, 0.9), seen=0.7):
    """A panel with gaps, from a plain restatement of the model that shares no code with it."""
    rng = np.random.default_rng(seed)
    group = (rng.random(n_users) < 0.3).astype(int)
    history = [(rng.random(n_users) < np.where(group, 0.85, 0.55)).astype(int)]
    for _ in range(n_intervals - 1):
        spin = 2 * history[-1] - 1
        net = np.array([spin[group == 0].sum(), spin[group == 1].sum()])
        u = (truth[0] * (net[group] - spin) - truth[1] * net[1 - group]) / (n_users - 1)
        history.append(history[-1] ^ (rng.random(n_users) < expit(-spin * u - truth[2])))
    interval, user = np.nonzero(rng.random((n_intervals, n_users)) < seen)
    return Panel.from_arrays(user, interval, group[user], np.array(history)[interval, user])


def write_panel(path, panel, groups=("blue", "red")):
    columns = (panel.user, panel.interval, np.array(groups)[panel.group], panel.stance)
    return write_csv(path, "user_id,interval,group,stance", zip(*columns, strict=True))
