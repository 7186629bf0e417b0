"""An id names one post, has all its digits, and is not a zero that stands for none."""

import re
from collections import Counter

from ap_platform.files.ids import ends_in_zeros, fits_a_double
from ap_platform.ingest.columns import how_to_map, undoubled
from ap_platform.ingest.platforms.twitter.markup import STATUS_LINK
from ap_platform.ingest.references import REFERENCE_IDS
from ap_platform.ingest.survey.agreement import agreement
from ap_platform.ingest.survey.plan import AUTHOR, TIME, Plan
from ap_platform.ingest.survey.sample import Sample, grouped, share

FILLERS = ("0", "-1")
_NOT_WORDS = re.compile(r"^RT @\w+|https?://\S+|@\w+|&\w+;|[^A-Za-z0-9\u0370-\u1fff\u3040-\ud7ff]+")
_SEQUENCE_BITS, _BITS_BELOW_TIME = 12, 22


def linked(plan: Plan, sample: Sample, part: int) -> list[str | None]:
    """From each row's link to the post: 1 for its author's handle, 2 for its id."""
    links = map(STATUS_LINK.search, sample.texts(*plan.names("link")))
    return [link[part] if link else None for link in links]


def names_several_posts(plan: Plan, sample: Sample, ids: list[str | None]) -> bool:
    """Copies of a post can differ in their links, or be cut short, but they start alike."""
    counts = Counter(each for each in ids if each not in FILLERS)
    texts = zip(ids, sample.texts(*plan.names("text")), strict=True)
    openings = [each and counts[each] > 1 and _NOT_WORDS.sub("", text) for each, text in texts]
    n_rows = sum(
        counts[each]
        for each, found in grouped(ids, openings).items()
        if not max(found).startswith(min(found)[:40])
    )
    return n_rows >= max(2, 0.05 * len(ids))


def find_filler_zeros(plan: Plan, sample: Sample) -> None:
    """Zero is an id only among serial numbers, and there it has one owner."""
    for field, owner in (("user_id", "screen_name"), ("tweet_id", "text")):
        ids = sample.ids(*plan.names(field))
        others = {each for each in ids if each and each not in FILLERS}
        owners = grouped(ids, sample.texts(*plan.names(owner)))
        is_shared = any(len(owners.get(filler, ())) > 1 for filler in FILLERS)
        is_serial = any(len(each) < 3 for each in others) if others else not sample.is_whole_file
        if is_shared or not (is_serial or len(sample) == 1):
            plan.filler_zeros.append(field)
            if is_shared and not others and sample.is_whole_file and not plan.is_given(field):
                plan.decide(field, [], f"`{plan.names(field)[0]}` holds only zeros, and is unused")


def confirm_link(plan: Plan, sample: Sample) -> None:
    """A column of links may as well hold what the posts link to, or their authors' pages."""
    if not plan.names("link"):
        return
    handles = [name.lstrip("@").lower() for name in sample.texts(*plan.names(*AUTHOR[1:]))]
    for column in plan.names("link"):
        links = list(map(STATUS_LINK.search, sample.texts(column)))
        pairs = zip(links, handles, strict=True)
        is_own = share(link[1].lower() == name for link, name in pairs if link) >= 0.9
        is_usual = share(links) >= 0.9 or (plan.layout.collector.name and any(links))
        ids = [link[2] if link else None for link in links]
        is_named = "status" in column.lower() or "tweet" in column.lower()
        times = sample.values(*plan.names(*TIME))
        is_own = is_own or is_named or agreement(ids, times, plan.options.time_format) >= 0.9
        if is_usual and is_own and not names_several_posts(plan, sample, ids):
            return plan.decide("link", [column], "it links to the row's own post", warn=False)
    return plan.decide("link", [])


def confirm_tweet_ids(plan: Plan, sample: Sample) -> None:
    if not (proposed := plan.names("tweet_id")):
        return
    if not names_several_posts(plan, sample, ids := sample.ids(*proposed)):
        return
    if share(ends_in_zeros(each) for each in ids if each) > 0.5:
        return
    cause = f"`{proposed[0]}` is not the tweet's id: one value has different texts"
    if plan.is_given("tweet_id"):
        raise plan.refusal(f"{cause}. Have ids made up {how_to_map({'tweet_id': ''})}")
    others = (c for c in proposed[1:] if not names_several_posts(plan, sample, sample.ids(c)))
    if other := next((column for column in others if all(sample.ids(column))), None):
        plan.decide("tweet_id", [other], f"{cause}, so `{other}` was taken")
    else:
        source = "taken from the links" if plan.names("link") else "made up"
        plan.decide("tweet_id", [], f"{cause}, so ids were {source}")


def find_rounding(plan: Plan, sample: Sample) -> None:
    for field in filter(plan.layout.has, ("tweet_id", "user_id", "user", *REFERENCE_IDS)):
        ids = {each for each in sample.ids(*plan.names(field)) if each and len(each) > 17}
        ids = set(filter(str.isdecimal, ids))
        if sum(map(ends_in_zeros, ids)) >= max(3, 0.1 * len(ids)):
            plan.rounded[field] = ends_in_zeros
        elif len(ids) >= 3 and all(map(fits_a_double, ids)):
            # Many real ids end in twelve zero bits, and so fit a double; others seldom do.
            if sum(int(each) % 2**_SEQUENCE_BITS > 0 for each in ids) >= 3:
                plan.rounded[field] = fits_a_double
            elif len(ids) >= 12 and any(int(each) % 2**_BITS_BELOW_TIME for each in ids):
                plan.notes.append(
                    f"the long ids in `{plan.names(field)[0]}` seem rounded by a data frame, and "
                    "will not match those of other files; export ids as text"
                )
    # What rounded the tweets' ids has rounded their authors' too, however few are long.
    if (test := plan.rounded.get("tweet_id")) is not None:
        ids = {each for each in sample.ids(*plan.names("user_id")) if each and len(each) > 17}
        if all(map(test, ids)):
            plan.rounded.setdefault("user_id", test)


def refuse_doubled_columns(plan: Plan, sample: Sample) -> None:
    """Two columns of one name that no check could choose between."""
    for field in ("tweet_id", "user_id", "screen_name", "created_at", "date", "text"):
        first, *others = plan.names(field) or [""]
        for twin in (other for other in others if undoubled(other) == undoubled(first)):
            pairs = zip(sample.texts(first), sample.texts(twin), strict=True)
            if share(one != other for one, other in pairs if one and other) > 0.5:
                setting = how_to_map({"created_at" if field == "date" else field: twin})
                raise plan.refusal(
                    f"the column {undoubled(first)!r} is doubled, with different values. Name the "
                    f"right one, {first!r} or {twin!r}, {setting}"
                )
