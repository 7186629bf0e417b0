"""Users whom a study has been asked to forget. It knows them by hashes alone."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache

from ap_platform.files.accounts import usual_spelling
from ap_platform.ingest.platforms import PLATFORMS
from ap_platform.ingest.platforms.bluesky.records import address_of
from ap_platform.ingest.records import Change, Notice, Tweet


@lru_cache(maxsize=1 << 16)
def mark_of(account: str) -> str:
    """For an id or a screen name, in any case."""
    name = usual_spelling(account).removeprefix("@").lower()
    return hashlib.sha256(f"ap-platform:{name}".encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class Forgotten:
    marks: frozenset[str] = frozenset()

    def includes(self, *accounts: str | None) -> bool:
        return bool(self.marks) and any(mark_of(each) in self.marks for each in accounts if each)

    def _is_user(self, tweet: Tweet, user_id: str | None, name: str | None) -> bool:
        """A bare name may be someone else's, on Twitter. Reddit's ids hold their names."""
        return self.includes(user_id, None if tweet.platform == "reddit" else name)

    def _wrote(self, tweet: Tweet) -> bool:
        """A retweet of them holds their words too."""
        return self._is_user(tweet, tweet.user_id, tweet.screen_name) or self.includes(
            tweet.retweeted_user_id, tweet.retweeted_screen_name
        )

    def _remove_from(self, tweet: Tweet) -> None:
        """Someone else's tweet stays, less its references to them."""
        if self.includes(tweet.replied_user_id, tweet.replied_screen_name):
            tweet.replied_tweet_id = tweet.replied_user_id = tweet.replied_screen_name = None
        if self.includes(tweet.quoted_user_id, tweet.quoted_screen_name):
            tweet.quoted_tweet_id = tweet.quoted_user_id = tweet.quoted_screen_name = None
        account = PLATFORMS[tweet.platform].markup.account
        if self.includes(*(mentioned := (tweet.mentioned_user_ids or "").split())):
            others = (each for each in mentioned if not self.includes(each))
            tweet.mentioned_user_ids = " ".join(others) or None
            tweet.text = account.sub("@user", tweet.text)  # Their handle may be unknown.
        tweet.text = self._unnamed(tweet.text, account)
        tweet.bio = tweet.bio and self._unnamed(tweet.bio, account)

    def _unnamed(self, text: str, account: re.Pattern[str]) -> str:
        for platform in PLATFORMS.values():
            link = platform.markup.profile_link
            text = link.sub(lambda found: "" if self.includes(found[1]) else found[0], text)
        return account.sub(lambda found: "@user" if self.includes(found[1]) else found[0], text)

    def left_in(self, notice: Notice) -> Notice:
        """The notice, or an empty one if it is about the forgotten."""
        if not self.marks:
            return notice
        follow, naming = notice.follow, notice.naming
        address = address_of(notice.deleted_tweet_id)
        about = (each.user_id for each in (follow, naming, notice.change) if each)
        if self.includes(*about, follow and follow.followed_user_id, address and address[1]):
            return Notice()
        if naming and self.includes(
            naming.handle
        ):  # They were forgotten before their id was known.
            return Notice(change=Change("hide", naming.user_id, state="forgotten"))
        return notice

    def left_of(self, tweets: list[Tweet]) -> list[Tweet]:
        """Other people's tweets, with every mention of the forgotten removed."""
        if not self.marks:
            return tweets
        kept = [tweet for tweet in tweets if not self._wrote(tweet)]
        for tweet in kept:
            self._remove_from(tweet)
        return kept
