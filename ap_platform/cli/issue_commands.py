"""Commands for setting up a new issue: find keywords, label a sample, try the classifier."""

import logging
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ap_platform import __version__
from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.cli.output import print_csv
from ap_platform.errors import UserError

_SAVED_PAGE_SUFFIXES = (".txt", ".html", ".htm", ".wiki", ".md")
_ENGLISH_API = "https://en.wikipedia.org/w/api.php"
_WIKIPEDIAS = {"nb": "no", "fil": "tl"}
log = logging.getLogger(__name__)


def _user_agent(contact: str | None) -> str:
    """In the form that Wikimedia's policy asks for. A header holds only printable ASCII."""
    contact = quote(contact or os.environ.get("AP_PLATFORM_CONTACT", ""), "@:/+?=&%~ ")
    about = "; ".join(filter(None, (contact, "keyword mining for research")))
    return f"ap-platform/{__version__} ({about}) Python-urllib"


def keywords(arguments: Arguments) -> None:
    """Rank keyword candidates from Wikipedia pages, as a CSV list to approve."""
    from ap_ml.keywords.languages import language_of
    from ap_ml.keywords.mining import rank_keywords
    from ap_ml.keywords.wikipedia import page_text
    from ap_platform.actions.keyword_hits import keyword_hits
    from ap_platform.files.encoding import decode_file
    from ap_platform.study.folder import Study, user_cache

    study = Study.open(arguments.study) if arguments.study else None
    cache = (study.work if study else user_cache()) / "wikipedia"
    agent = _user_agent(arguments.contact)
    language, api = arguments.language and language_of("", arguments.language).code, arguments.api
    if language and api == _ENGLISH_API:
        api = api.replace("//en.", f"//{_WIKIPEDIAS.get(language, language)}.")
    pages = [
        decode_file(page, Path(page).read_bytes())
        if page.lower().endswith(_SAVED_PAGE_SUFFIXES) or Path(page).is_file()
        else page_text(page, api, agent, cache)
        for page in arguments.pages
    ]
    ranked = rank_keywords(pages, language)[: arguments.top]
    if not ranked:
        raise UserError("These pages repeat no word that stands out from everyday language.")
    columns = ["keyword", "score", "count", "approved"]
    rows = [[each.keyword, round(each.score, 1), each.count, ""] for each in ranked]
    if study:
        columns += ["hits", "sample_1", "sample_2", "sample_3"]
        for row, found in zip(rows, keyword_hits(study, [c.keyword for c in ranked]), strict=True):
            row += found
    print_csv(columns, rows, guard_formulas=True)
    log.info("Save this list, write yes under `approved`, and name it as an issue's keyword_file.")


def sample(arguments: Arguments) -> None:
    """Write a sheet of tweets to label: random ones for scoring, unsure ones for training."""
    from ap_platform.actions.sample import write_sheet

    study = _built_study(arguments, "tweet_stances")
    name = "".join(letter if letter.isalnum() else "-" for letter in arguments.issue)
    path = arguments.out or study.folder / f"sample-{name}.csv"
    n_rows = write_sheet(
        study, arguments.issue, arguments.random, arguments.uncertain, arguments.seed, path
    )
    print(
        f"Wrote {n_rows} tweets to {path}. Fill in `stance` with favor, against or neutral, save "
        "it as CSV UTF-8, and add it to the issue's `labels` in study.toml."
    )


def classify(arguments: Arguments) -> None:
    """Add stances to a CSV file with a text column, by a study's classifier."""
    from ap_ml.stance import STANCES
    from ap_ml.stance.cascade import answered
    from ap_platform.files.tables import read_table
    from ap_platform.inputs.labels import TEXT_ALIASES
    from ap_platform.stages.stance.classifiers import chosen_classifiers
    from ap_platform.stages.stance.training import PROBABILITIES
    from ap_platform.study.folder import locked

    table = read_table(arguments.file, {"text": TEXT_ALIASES}, encoding=arguments.encoding)
    study = _built_study(arguments, "stance_classifiers")
    chosen = chosen_classifiers(study)[arguments.issue]
    if not chosen.is_validated:
        log.warning("These stances are unvalidated: no held-out labels have scored this model.")
    texts = table.texts("text")
    # A run at the same time could pay for the same texts, and pass the cap.
    with locked(study.folder) if chosen.served else nullcontext():
        scores = chosen.load().predict(texts, chosen.target)
    has_stance = [bool(text) and ok for text, ok in zip(texts, answered(scores), strict=True)]
    if n_left := sum(map(bool, texts)) - sum(has_stance):
        log.warning("The model gave no stance for %d of the texts. Their cells are empty.", n_left)
    added = ["stance", *PROBABILITIES]
    header = [f"input_{name}" if name.lower() in added else name for name in table.header]
    answers = (
        [STANCES[score.argmax()], *score.round(8).tolist()] if is_known else [""] * len(added)
        for is_known, score in zip(has_stance, scores, strict=True)
    )
    print_csv(
        [*header, *added], (row + answer for row, answer in zip(table.rows, answers, strict=True))
    )


def _built_study(arguments: Arguments, asset: str) -> Any:
    from ap_platform.actions.run import run_study
    from ap_platform.study.folder import Study

    study = Study.open(arguments.folder)
    if arguments.issue not in study.settings.issues:
        known = ", ".join(study.settings.issues)
        raise UserError(f"The study has no issue {arguments.issue!r}. Its issues: {known}.")
    run_study(study.folder, only=[asset])
    return study


def add_commands(commands: Any) -> None:
    parser = add_command(commands, keywords)
    parser.add_argument(
        "pages", metavar="PAGE", nargs="+", help="a Wikipedia title or a saved file"
    )
    parser.add_argument("--study", type=Path, metavar="DIR", help="add hits and sample tweets")
    parser.add_argument("--top", type=number(1, kind=int), default=60, metavar="N")
    parser.add_argument("--api", default=_ENGLISH_API, metavar="URL")
    parser.add_argument("--contact", help="your email or web address, which Wikipedia requires")
    parser.add_argument("--language", metavar="CODE", help="such as de; it picks that Wikipedia")

    sampling, classifying = add_command(commands, sample), add_command(commands, classify)
    for parser in (sampling, classifying):
        parser.add_argument("folder", metavar="DIR", type=Path, help="the study folder")
        parser.add_argument("--issue", required=True, metavar="NAME")
    sampling.add_argument("--random", type=number(0, kind=int), default=200, metavar="N")
    sampling.add_argument("--uncertain", type=number(0, kind=int), default=300, metavar="N")
    sampling.add_argument("--seed", type=number(0, kind=int), default=0, metavar="S")
    sampling.add_argument("--out", type=Path, metavar="FILE")
    classifying.add_argument("file", metavar="FILE", type=Path)
    classifying.add_argument("--encoding", help="a code page, such as cp1251")
