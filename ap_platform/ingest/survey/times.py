"""A post's time agrees with its id, is not its author's first day, and is not in the future."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ap_platform.files.ids import id_if_exact
from ap_platform.ingest.cells import fields_of, time_of
from ap_platform.ingest.clock import latest_time, settle_clock
from ap_platform.ingest.columns import undoubled
from ap_platform.ingest.platforms.twitter.markup import STATUS_LINK
from ap_platform.ingest.survey.agreement import ROWS_COMPARED, agreement, reading_of
from ap_platform.ingest.survey.ids import linked, names_several_posts
from ap_platform.ingest.survey.plan import AUTHOR, TIME, Plan
from ap_platform.ingest.survey.sample import Sample, grouped, share
from ap_platform.ingest.times import DAY, NUMBER_FORMATS, id_seconds

_ABOUT_OTHERS = re.compile(r"convers|thread|parent|repl|retw|quot|source|user|author|media", re.I)
_PLAIN_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def match_ids_and_times(plan: Plan, sample: Sample) -> None:
    """Where the proposed id and time do not agree, look for columns that do."""
    id_columns, time_columns = plan.names("tweet_id"), plan.names(*TIME)
    time_format, first = plan.options.time_format, (*id_columns[:1], time_columns[0])
    is_doubled = any(undoubled(column) != column for column in (*id_columns, *time_columns))
    ids = sample.ids(*id_columns[:1])
    if not plan.is_twitter or (
        not is_doubled and agreement(ids, sample.values(time_columns[0]), time_format) >= 0.3
    ):
        return
    candidates = {column: sample.ids(column) for column in id_columns}
    if not plan.is_given("tweet_id"):
        candidates |= {column: linked(plan, sample, 2) for column in plan.names("link")}
        spare = [column for column in plan.unused() if not _ABOUT_OTHERS.search(column)]
        candidates |= {column: sample.ids(column) for column in spare if "id" in column.lower()}
    is_time_given = plan.is_given("created_at", "time")
    spare = [] if is_time_given else [c for c in plan.unused() if re.search("(?i)time|date|at$", c)]
    pairs = [
        (id_column, time_column)
        for id_column, ids in candidates.items()
        if share(map(id_seconds, ids)) >= 0.5 and not names_several_posts(plan, sample, ids)
        for time_column in [*time_columns, *(spare if id_column in id_columns else [])]
        if agreement(ids, sample.values(time_column), time_format) >= 0.9
    ]
    if not pairs:
        return
    # An account's id agrees with its first day too, but its posts come later.
    id_column, time_column = max(
        pairs, key=lambda pair: sum(id_seconds(each) or 0 for each in candidates[pair[0]])
    )
    because = f"`{id_column}` and `{time_column}` agree on the time, so they were taken"
    if id_column in plan.names("link"):
        plan.decide("tweet_id", [], "taken from the links, which agree with the times", warn=False)
    else:
        plan.decide("tweet_id", [id_column], "" if id_column in first else because)
    if not is_time_given and (is_doubled or time_column != time_columns[0]):
        _take_time(plan, time_column, "" if time_column in first else because)


def _take_time(plan: Plan, column: str, reason: str) -> None:
    plan.decide("created_at", [column], reason)
    plan.decide("date", [])


def _is_of_the_account(plan: Plan, sample: Sample, column: str) -> bool:
    """Whether each author's different posts all have one time, down to the minute."""
    authors, times = sample.texts(*plan.names(*AUTHOR)), sample.texts(column)
    of_author = grouped(authors, times)
    if not all(":" in time for time in times if time) or any(
        len(each) > 1 for each in of_author.values()
    ):
        return False
    texts = grouped(authors, sample.texts(*plan.names("text")))
    return sum(len(texts.get(author, ())) > 1 for author in of_author) >= 2


def pass_over_account_dates(plan: Plan, sample: Sample) -> None:
    first, *others = plan.names(*TIME)
    if plan.is_given("created_at", "time") or not _is_of_the_account(plan, sample, first):
        return
    cause = f"`{first}` is the same for all posts of an author, like the account's first day"
    authors = sample.texts(*plan.names(*AUTHOR))
    encoded = [id_seconds(each) or 0 for each in sample.ids(*plan.names("tweet_id"))]
    written = [reading_of(value, False, plan.options.time_format) for value in sample.values(first)]
    for other in others:
        varies = any(len(each) > 1 for each in grouped(authors, sample.texts(other)).values())
        if varies and share(reading_of(value, False, None) for value in sample.values(other)) > 0.3:
            return _take_time(plan, other, f"{cause}, so `{other}` was taken")
    if plan.is_twitter and len({second // 60 for second in encoded}) > len(set(authors)):
        pairs = zip(written, encoded, strict=True)
        if all(at and at.seconds - DAY < second < latest_time() for at, second in pairs):
            plan.clock.reads_only_ids = True
            return _take_time(plan, first, f"{cause}, so times were taken from the ids")
    if len(set(written)) > 2:
        plan.notes.append(f"{cause}; name the posts' time in `columns`")
    return None


def _times(plan: Plan, sample: Sample) -> Iterator[tuple[Any, str | None]]:
    for row in sample.rows():
        fields = fields_of(row.cells, plan.layout_of(row.columns))
        link = STATUS_LINK.search(str(fields["link"])) if "link" in fields else None
        tweet_id = id_if_exact(fields.get("tweet_id")) or (link[2] if link else None)
        yield time_of(fields), tweet_id if plan.is_twitter else None


def _number_format(plan: Plan, sample: Sample) -> str | None:
    """Which program's count of days or seconds the times are, if not Unix's or Excel's."""
    column = plan.names(*TIME)[0]
    numbers = sample.texts(column)
    if share(_PLAIN_NUMBER.fullmatch(number) for number in numbers if number) < 0.9:
        return None
    latest = latest_time()

    def fitting(values: list[Any], formats: list[str | None]) -> list[str | None]:
        def fits(value: Any, name: str | None) -> bool:
            return bool((reading := reading_of(value, False, name)) and reading.seconds < latest)

        return [name for name in formats if share(fits(v, name) for v in values if v) > 0.5]

    formats = fitting(numbers[:ROWS_COMPARED], [None, *NUMBER_FORMATS])
    ids = sample.ids(*plan.names("tweet_id"))
    formats = [name for name in formats if agreement(ids, numbers, name) >= 0.9] or formats
    if not formats or None in formats:
        return None
    if len(formats) > 1:
        counts = (float(n) for n in sample.scan(column) if _PLAIN_NUMBER.fullmatch(str(n)))
        formats = fitting([max(counts)], formats) or formats
    if len(formats) > 1:
        raise plan.refusal(
            f"`{column}` holds numbers such as {max(numbers)}, which could be Stata's dates or "
            f"R's. Set `time_format` to {' or '.join(map(repr, formats))} under [[tweets]] (for "
            "inspect: --time-format)"
        )
    plan.notes.append(f"`{column}` was read as {NUMBER_FORMATS[str(formats[0])].meaning}")
    return formats[0]


def set_clock(plan: Plan, sample: Sample) -> None:
    if plan.clock.reads_only_ids:
        return
    options = replace(
        plan.options, time_format=plan.options.time_format or _number_format(plan, sample)
    )
    plan.clock = settle_clock(plan.name, _times(plan, sample), options)
    plan.clock.usual_zone = plan.layout.collector.timezone
    # twint gives a retweet the time or the id of its original.
    plan.clock.ids_overrule &= plan.layout.collector.name != "twint"
    if not plan.clock.ids_agree:
        _warn_of_other_times(plan, sample)


def _warn_of_other_times(plan: Plan, sample: Sample) -> None:
    """Ids that look like real ones and are all earlier, or all later, than the times."""
    clock, latest, pairs = plan.clock, latest_time(), []
    for value, tweet_id in islice(_times(plan, sample), min(len(sample), ROWS_COMPARED)):
        reading = reading_of(value, clock.day_first, clock.options.time_format)
        if reading and (encoded := id_seconds(tweet_id)):
            pairs.append((reading.seconds, encoded))
    minutes = {encoded // 60 for _, encoded in pairs}
    if len(minutes) < 3 or max(minutes) * 60 > latest or max(minutes) - min(minutes) > 525_600:
        return
    gaps = [written - encoded for written, encoded in pairs]
    if (min(gaps) > -DAY or max(gaps) < DAY) and share(abs(gap) > 2 * DAY for gap in gaps) > 0.5:
        plan.notes.append(
            f"the times in `{plan.names(*TIME)[0]}` do not agree with the tweets' ids, and may be "
            "those of the accounts or of the collection; name the posts' time in `columns`"
        )
