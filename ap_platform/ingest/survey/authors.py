"""A handle has no spaces. Display names do, and several people can share one."""

import re

from ap_platform.ingest.columns import undoubled
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.sample import Sample, grouped, share

_HANDLE = re.compile(r"@\w{1,20}", re.ASCII)
_ABOUT_OTHERS = re.compile(r"mention|repl|retweet|quot|target|source|query|search|^to|^rt", re.I)


def _holds_display_names(sample: Sample, column: str) -> bool:
    return share(" " in name.strip() for name in set(sample.texts(column)) if name) >= 0.1


def _holds_marked_handles(sample: Sample, column: str) -> bool:
    return share(map(_HANDLE.fullmatch, sample.texts(column))) >= 0.95


def confirm_handles(plan: Plan, sample: Sample) -> None:
    for field in ("screen_name", "user"):
        proposed = [] if plan.is_given(field) else plan.names(field)
        if not (displayed := [c for c in proposed if _holds_display_names(sample, c)]):
            continue
        others = [column for column in proposed if column not in displayed]
        if others and others[0] == proposed[0]:
            plan.decide(field, others)
            continue
        marked = (c for c in plan.unused() if not _ABOUT_OTHERS.search(c))
        others = others or [c for c in marked if _holds_marked_handles(sample, c)][:1]
        cause = f"`{displayed[0]}` holds display names, not handles"
        if others:
            plan.decide(field, others, f"{cause}, so `{others[0]}` was taken")
        elif plan.names("link"):
            plan.decide(field, [], f"{cause}, so handles were taken from the links")
        elif plan.names("user_id") or (field == "user" and plan.names("screen_name")):
            plan.decide(field, [], f"{cause}, and is unused")
        # With nothing better they are used, and the rows' reader warns of it.


def find_user_ids(plan: Plan, sample: Sample) -> None:
    """An `id` that is not the tweet's, and goes one to one with the handles, is the author's."""
    if plan.names("user_id") or plan.is_given("user_id") or not plan.names("screen_name"):
        return
    handles = [name.lower() for name in sample.texts(*plan.names("screen_name"))]
    spare = [c for c in plan.unused() if undoubled(c).lower() in ("id", "id_str")]
    # Unless handles repeat, a row number would pass. A doubled column is no row number.
    repeat = len(set(handles)) < 0.9 * len(handles)
    for column in sorted(spare, key=lambda column: "str" not in column):
        ids = sample.ids(column)
        groups = [*grouped(ids, handles).values(), *grouped(handles, ids).values()]
        is_other = ids != sample.ids(*plan.names("tweet_id")) and all(ids)
        is_doubled = sum(undoubled(other) == undoubled(column) for other in plan.columns) > 1
        if is_other and (repeat or is_doubled) and share(len(each) == 1 for each in groups) > 0.95:
            plan.decide("user_id", [column], f"`{column}` holds the authors' ids")
            return
