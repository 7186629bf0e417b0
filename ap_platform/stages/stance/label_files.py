"""Where an issue's labels are, and what they call it."""

from pathlib import Path

from ap_platform.inputs.labels import target_key
from ap_platform.study.folder import Study


def label_files(study: Study, name: str) -> tuple[Path, ...]:
    own = study.settings.issues[name].labels
    setting = "stance.labels" if own is None else f"issues.{name}.labels"
    named = study.settings.stance.labels if own is None else own
    files = [study.input(path, setting) for path in named]
    from_the_page = study.labelled_file(name)
    return tuple(files + [from_the_page] * (from_the_page.exists() and from_the_page not in files))


def names_for(study: Study, name: str) -> list[str]:
    issue = study.settings.issues[name]
    return [target_key(key) for key in (issue.label_target, name, issue.target) if key]
