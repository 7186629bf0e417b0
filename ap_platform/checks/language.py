"""Whether the stance classifiers can read the posts."""

from ap_ml.stance.backends import BACKENDS
from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.store import reading
from ap_platform.files.atomic import read_json
from ap_platform.sql import rows
from ap_platform.study.folder import Study
from ap_platform.study.settings import Student

_ENGLISH_ONLY = {BACKENDS["encoder"].recipe.base, BACKENDS["frozen"].recipe.base, Student().model}
_SAMPLE = "select text from tweet_stances where issue = ? order by hash(tweet_id) limit 500"


def _bases(study: Study, folders: list[str | None]) -> set[str]:
    cards = [read_json(study.folder / folder / "model.json", {}) for folder in folders if folder]
    return {each["base"].partition("@")[0] for card in cards for each in card.get("members", [])}


def _can_be_read(study: Study) -> Verdict:
    from ap_ml.keywords.languages import is_english

    faults = []
    with reading(study, "stance_classifiers", "tweet_stances") as db:
        for row in rows(db, "from stance_classifiers order by issue"):
            if models := sorted(_bases(study, [row["folder"], row["student"]]) & _ENGLISH_ONLY):
                posts = [
                    is_english(text) for (text,) in db.execute(_SAMPLE, [row["issue"]]).fetchall()
                ]
                if posts.count(False) > posts.count(True):
                    faults.append(f"{row['issue']} ({', '.join(models)})")
    if not faults:
        return Verdict("passed", "no model known to read only English got mostly other languages.")
    return Verdict(
        "failed",
        f"most posts are not in English, which is all that the model reads, for {'; '.join(faults)}"
        ". Set study.language, or name a multilingual model.",
    )


LANGUAGE = Check(
    "language",
    "tweet_stances",
    "No model that reads only English classifies posts that are mostly in another language.",
    _can_be_read,
)
