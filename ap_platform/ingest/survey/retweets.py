"""A retweet flag is not a count, and agrees with "RT @"."""

import re

from ap_platform.ingest.cells import FALSE, NO_REFERENCE, RETWEET_STRUCTURE, RETWEET_TYPES, TRUE
from ap_platform.ingest.columns import how_to_map
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.sample import Sample, share

# People also type "RT @" by hand, but in fewer posts than this.
TYPED_SHARE = 0.05
_MARK = re.compile(r"""(?:b['"])?RT @\w""")
_COUNT = re.compile(r"\d[\d.,]*[KkM]?")


def _marked(plan: Plan, sample: Sample) -> list[bool]:
    return [bool(_MARK.match(text)) for text in sample.texts(*plan.names("text"))]


def _flagged(plan: Plan, sample: Sample) -> list[bool]:
    return [flag.lower() in TRUE for flag in sample.texts(*plan.names("is_retweet"))]


def confirm_flag(plan: Plan, sample: Sample) -> None:
    for column in plan.names("is_retweet"):
        values = sample.values(column)
        is_confirmed = _flagged(plan, sample) == _marked(plan, sample)
        # A count can be 0 or 1 for a long while.
        is_doubtful = not is_confirmed and {"1", "1.0"} & set(sample.texts(column))
        flags = (str(flag).lower() for flag in (sample.scan(column) if is_doubtful else values))
        if count := next((f for f in flags if f not in TRUE | FALSE and _COUNT.fullmatch(f)), None):
            cause = f"`{column}` is a count (such as {count}), not a retweet flag"
            if plan.is_given("is_retweet"):
                raise plan.refusal(f"{cause}. Turn it off {how_to_map({'is_retweet': ''})}")
            plan.decide("is_retweet", [c for c in plan.names("is_retweet") if c != column], cause)


def compare_with_texts(plan: Plan, sample: Sample) -> None:
    marked, flagged = _marked(plan, sample), _flagged(plan, sample)
    columns = plan.names("is_retweet", *RETWEET_STRUCTURE)
    if not (plan.is_twitter and columns) or plan.options.columns.get("is_retweet"):
        return
    kinds = sample.texts(*plan.names("tweet_type"))
    references = [sample.texts(column) for column in plan.names(*RETWEET_STRUCTURE)]
    if any(kind.lower() in RETWEET_TYPES for kind in kinds) or any(
        cell not in NO_REFERENCE for cells in references for cell in cells
    ):
        return
    n_marked, n_both = sum(marked), sum(map(min, marked, flagged))
    if share(marked) < TYPED_SHARE or 2 * n_both >= n_marked:
        return
    cause = f'`{columns[0]}` does not mark the texts that start with "RT @"'
    is_bare = not all(map(_COUNT.fullmatch, filter(None, sample.texts(columns[0]))))
    if sum(flagged) > n_both and (is_bare or columns[0].lower() != "retweet"):
        raise plan.refusal(
            f"{cause}, but marks others. To go by the texts, turn it off "
            f"{how_to_map({'is_retweet': ''})}; to go by the column, name it there"
        )
    plan.trusts_retweet_mark = True
    kept = [] if sum(flagged) > n_both else plan.names("is_retweet")
    plan.decide("is_retweet", kept, f"{cause}, so those were taken as retweets")
