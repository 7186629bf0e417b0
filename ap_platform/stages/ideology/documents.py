"""Users' documents, a few users at a time. The sort spills to disk, so little is held."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ap_ml.ideology.text_model import spread
from ap_platform.engine.store import Connection
from ap_platform.ingest.platforms import MARKUP
from ap_platform.stages.ideology.elite_graph import ELITE_OF_RETWEET

TWEETS_PER_PIECE = 50_000


class Document(NamedTuple):
    """`own` is `tweets` less the retweets of elites."""

    user_id: str
    tweets: list[str]
    own: list[str]


def define_document_tweets(db: Connection, include_issue_tweets: bool) -> None:
    # Ideology read from tweets about an issue would manufacture a partisan gap on that issue.
    off_topic = "anti join issue_tweets using (part, position)" * (not include_issue_tweets)
    has_words = "text != '' or platform = 'twitter'"  # A repost's original may never be found.
    db.execute(f"create view document_tweets as from study_tweets {off_topic} where {has_words}")


def pieces(db: Connection, users: str, *carried: str) -> Iterator[Any]:
    """Arrow tables that each hold all the tweets of some of the users in the query `users`.

    `carried` names further columns of that query to keep.
    """
    tweets = f"from document_tweets join ({users}) using (user_id)"
    query = f"""
        select user_id, {MARKUP.without_links("text")} as text,
            elite_id is not null as is_of_an_elite, {", ".join(carried)}
        from ({ELITE_OF_RETWEET.format(retweets=tweets)})
        order by md5_number_lower(user_id), user_id, created_at, tweet_id
    """
    reader = db.sql(query).to_arrow_reader(TWEETS_PER_PIECE)
    waiting = reader.schema.empty_table()
    for batch in reader:
        waiting = pa.concat_tables([waiting, pa.table(batch)])
        if n_whole := pc.index(waiting["user_id"], waiting["user_id"][-1]).as_py():
            yield waiting[:n_whole]
            waiting = waiting[n_whole:]
    if waiting.num_rows:
        yield waiting


def documents_in(piece: Any, max_tweets: int) -> list[Document]:
    found, limit = [], max_tweets or piece.num_rows
    rows = zip(*(column.to_pylist() for column in piece.columns), strict=True)
    for user, group in groupby(rows, itemgetter(0)):
        tweets = list(group)
        own = [text for _, text, is_of_an_elite in tweets if not is_of_an_elite]
        found.append(Document(user, spread([row[1] for row in tweets], limit), spread(own, limit)))
    return found
