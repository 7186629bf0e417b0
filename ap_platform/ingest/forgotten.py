"""Users whom a study has been asked to forget. It knows them by hashes alone."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

from ap_platform.ingest.platforms import PLATFORMS
from ap_platform.ingest.records import Tweet


@lru_cache(maxsize=1 << 16)
def mark_of(account: str) -> str:
    """For an id or a screen name, in any case."""
    name = account.strip().removeprefix("@").lower()
    return hashlib.sha256(f"ap-platform:{name}".encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class Forgotten:
    marks: frozenset[str] = frozenset()

    def includes(self, *accounts: str | None) -> bool:
        return bool(self.marks) and any(mark_of(each) in self.marks for each in accounts if each)

    def _wrote(self, tweet: Tweet) -> bool:
        """A retweet of them holds their words too."""
        return self.includes(
            tweet.user_id, tweet.screen_name, tweet.retweeted_user_id, tweet.retweeted_screen_name
        )

    def _remove_from(self, tweet: Tweet) -> None:
        """Someone else's tweet stays, less its references to them."""
        if self.includes(tweet.replied_user_id, tweet.replied_screen_name):
            tweet.replied_tweet_id = tweet.replied_user_id = tweet.replied_screen_name = None
        if self.includes(tweet.quoted_user_id, tweet.quoted_screen_name):
            tweet.quoted_tweet_id = tweet.quoted_user_id = tweet.quoted_screen_name = None
        tweet.text = self._unnamed(tweet.text)
        tweet.bio = tweet.bio and self._unnamed(tweet.bio)

    def _unnamed(self, text: str) -> str:
        for platform in PLATFORMS.values():
            account, link = platform.markup.account, platform.markup.profile_link
            text = account.sub(lambda found: "@user" if self.includes(found[1]) else found[0], text)
            text = link.sub(lambda found: "" if self.includes(found[1]) else found[0], text)
        return text

    def left_of(self, tweets: list[Tweet]) -> list[Tweet]:
        """Other people's tweets, with every mention of the forgotten removed."""
        if not self.marks:
            return tweets
        kept = [tweet for tweet in tweets if not self._wrote(tweet)]
        for tweet in kept:
            self._remove_from(tweet)
        return kept
