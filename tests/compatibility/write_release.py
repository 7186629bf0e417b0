"""Record a release: its interface as releases/NAME.json, and its studies as releases/NAME.tar.xz.

Run it with the Python of a checkout of that release, from today's tests folder:

    git worktree add ../release 6daf3cb && make -C ../release install
    cd tests && ../../release/.venv/bin/python -m compatibility.write_release 6daf3cb

The tests hold every release in that folder. Add one for each new release, and never write an old
one again to make a test pass.
"""

import csv
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import ap_platform
import tiny_models
from compatibility import interface

RELEASES = Path(__file__).parent / "releases"
_INTERVALS_KEPT = 5
# These hold paths of the machine, or are large and made again by any run.
_LEFT_OUT = (
    *("report.html", ".work/report*", ".work/dagster", ".work/dbt*"),
    *(".work/hashes.json", ".work/listing.json", ".work/*.lock", ".work/spill"),
    *(".work/*.log", ".work/tables/counterfactuals.parquet", ".work/tables/trajectories.parquet"),
)
_TOY = """
[study]
start = 2020-01-21
[[tweets]]
path = "tweets.csv"
columns = { text = "said" }
encoding = "cp1252"
timezone = "America/Chicago"
[users]
attributes = "users.csv"
[ideology.text]
kind = "llm"
model = "tiny-llama"
allow_cpu = true
lora_rank = 2
[issues.weather]
keywords = ["sun", "rain", "fog"]
target = "good weather"
[stance]
precision = "fp32"
"""
_TUNED = 'labels = "labels.csv"\nlora_rank = 2\nlearning_rate = 1e-2\n'
KINDS = {
    "encoder": f'{_TUNED}model = "tiny-bert"',
    "student": f'{_TUNED}model = "tiny-bert"\nfast = true\nstudent.model = "tiny-bert"',
    "llm": f'{_TUNED}kind = "llm"\nmodel = "tiny-llama"\nallow_cpu = true',
    "nli": 'zero_shot_model = "tiny-bert"',
}


def _run(root, *arguments):
    command = [sys.executable, "-m", "ap_platform", *arguments]
    return subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout


def _write_csv(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def _write_demo(root):
    """N-grams, ideal points and the linear ideology model, run to the end."""
    _run(root, "demo", "demo", "--users", "220", "--label-noise", "0.05", "--no-run")
    for file in sorted((root / "demo" / "tweets").iterdir())[_INTERVALS_KEPT:]:
        file.unlink()
    settings = root / "demo" / "study.toml"
    text = settings.read_text().replace("[ideology]", "[ideology]\nmin_retweets = 2")
    text = text.replace('model = "sentence-transformers/all-MiniLM-L6-v2"', 'kind = "ngrams"')
    settings.write_text(text.replace("end = 2021-01-15", "end = 2020-04-05"))
    _run(root, "run", "demo")


def _write_base_models(root):
    """Beside the study, where they pass for hub names: a model's card then records no path."""
    from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForSequenceClassification

    for folder, loader, sizes in (
        (tiny_models.nli(root / "tiny-bert"), AutoModelForSequenceClassification, {}),
        (tiny_models.llama(root / "tiny-llama"), AutoModelForCausalLM, {"head_dim": 4}),
    ):
        config = AutoConfig.from_pretrained(folder, hidden_size=16, intermediate_size=16, **sizes)
        loader.from_config(config).save_pretrained(folder)


def _write_toy(root):
    """One study with the models and scores of every other kind, and a settings file for each."""
    (toy := root / "toy").mkdir()
    _write_csv(toy / "labels.csv", "text,stance", tiny_models.toy_rows(120))
    _write_csv(toy / "new.csv", "text", ([text] for text, _ in tiny_models.toy_rows(12, seed=1)))
    _write_csv(toy / "users.csv", "user_id,party", ((900 + n, "DR"[n % 2]) for n in range(50)))
    texts = [text for text, _ in tiny_models.toy_rows(120, seed=2)]
    texts += [" ".join(tiny_models.FILLER[n % 2 :: 2]) for n in range(60)]
    tweets = ((n + 1, 900 + n % 60, "2020-04-14 10:00:00", text) for n, text in enumerate(texts))
    _write_csv(toy / "tweets.csv", "tweet_id,user_id,created_at,said", tweets)
    for kind, stance in KINDS.items():
        for name in (kind, "study"):
            (toy / f"{name}.toml").write_text(f"{_TOY}{stance}\n")
        if not (toy / "forgotten.txt").exists():  # It is part of what names a parsed file.
            _run(root, "forget", "toy", "959")
        _run(root, "sample", "toy", "--issue", "weather", "--out", f"sheet-{kind}.csv")
        (root / f"sheet-{kind}.csv").unlink()
        answers = _run(root, "classify", "toy", "--issue", "weather", "toy/new.csv")
        (toy / f"{kind}.csv").write_bytes(answers)


def _pack(root, archive):
    for pattern in _LEFT_OUT:
        for path in list(root.glob(f"*/{pattern}")):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    places = (root, Path(sys.prefix), Path(ap_platform.__file__).parent, Path.home() / ".cache")
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for file in sorted(path for path in root.rglob("*") if path.is_file()):
            content = file.read_bytes()
            assert not any(bytes(place) in content for place in places), f"{file} holds a path"
            entry = tarfile.TarInfo(file.relative_to(root).as_posix())  # With no owner or time.
            entry.size = len(content)
            with file.open("rb") as stream:
                tar.addfile(entry, stream)


def _a_line_for_each_name(described):
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in names.items())
        + "\n}"
        for part, names in described.items()
    )
    return "{\n" + ",\n".join(parts) + "\n}\n"


def main(name):
    print(f"Recording {Path(ap_platform.__file__).parent} as {name}")
    RELEASES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder).resolve()
        _write_base_models(root)
        _write_toy(root)
        _write_demo(root)
        _run(root, "export", "demo", "exported")
        described = {
            "commands": interface.commands(),
            "settings": interface.settings(),
            "python": interface.python_names(),
            "published": interface.published_columns(root / "demo"),
            "exported": interface.exported_columns(root / "exported"),
        }
        shutil.rmtree(root / "exported")
        _pack(root, RELEASES / f"{name}.tar.xz")
    (RELEASES / f"{name}.json").write_text(_a_line_for_each_name(described))


if __name__ == "__main__":
    main(*sys.argv[1:])
