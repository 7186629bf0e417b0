"""Write the world's tweets as a collector would have: API v1.1 JSON lines, a file an interval."""

import gzip
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ap_platform.actions.demo.wording import PHRASES, Writer
from ap_platform.actions.demo.world import INTERVAL_DAYS, N_INTERVALS, START, Design, World
from ap_platform.geo.states import STATES, counties
from ap_platform.model.arrays import Ints

ELITE_SCORES = np.concatenate([-np.linspace(0.4, 1.6, 20), np.linspace(0.4, 1.6, 20)])
_FIRST_USER_ID, _FIRST_ELITE_ID = 7_000_000_000, 6_000_000_000
_ID_EPOCH_MS = 1_288_834_974_657
_LATER_WORLDS_IDS = 2**31  # Clear of the first world's, and within the same second.
_INTERVAL_SECONDS = INTERVAL_DAYS * 86_400
_START_SECONDS = (START - datetime(1970, 1, 1).date()).days * 86_400
_OPINIONS_PER_INTERVAL, _NEUTRAL_PER_INTERVAL = 0.8, 0.15
_DUPLICATE_SHARE = 0.005
Json = dict[str, Any]


def user_id(user: int) -> str:
    return str(_FIRST_USER_ID + user)


def elite_account(elite: int) -> Json:
    return {"id_str": str(_FIRST_ELITE_ID + elite), "screen_name": f"demo_elite_{elite}"}


@lru_cache(maxsize=32)
def _day_format(day: int) -> str:
    return datetime.fromtimestamp(day * 86_400, UTC).strftime("%a %b %d %%s +0000 %Y")


@lru_cache(maxsize=86_400)
def _clock(second: int) -> str:
    return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"


def _api_time(seconds: int) -> str:
    day, second = divmod(seconds, 86_400)
    return _day_format(day) % _clock(second)


class Archive:
    """One world's tweets. Its users are numbered from `first_user`."""

    def __init__(
        self, world: World, design: Design, rng: np.random.Generator, first_user: int = 0
    ) -> None:
        self.world, self.rng = world, rng
        self.writer = Writer(design.seed + first_user, design.label_noise)
        states = rng.permutation(world.state) if design.shuffle_states else world.state
        largest = sorted(counties().values(), key=lambda county: county.population)
        self.towns = {county.state: county.name for county in largest}
        self.accounts = [
            {
                "id_str": user_id(user),
                "screen_name": f"demo_user_{user}",
                "location": self._profile(state),
            }
            for user, state in enumerate(states.tolist(), first_user)
        ]
        self.retweeter, self.retweeted = self._elite_retweets()
        self.retweet_interval = rng.integers(N_INTERVALS, size=len(self.retweeter))
        self.n_written = _LATER_WORLDS_IDS if first_user else 0

    def _profile(self, state: int) -> str | None:
        pick = self.writer.random.choice
        if state < 0:
            return pick(PHRASES["profiles"]["abroad"])
        home = list(STATES.values())[state]
        town = f"{self.towns[home.code]}, {home.code}"
        return pick(
            [town] * 4 + [f"{home.name}, USA", pick(PHRASES["profiles"]["nowhere"]) or None]
        )

    def _elite_retweets(self) -> tuple[np.ndarray, np.ndarray]:
        """Partisans keep retweeting a few elites near their own position; others do so rarely."""
        group, rng = self.world.group, self.rng
        position = (2 * group - 1) * rng.uniform(0.5, 1.5, len(group))
        closeness = -2.5 * (position[:, None] - ELITE_SCORES) ** 2
        favourites = np.argsort(-(closeness + rng.gumbel(size=closeness.shape)), axis=1)[:, :3]
        devoted = rng.integers(10, 13, favourites.shape) * (
            rng.random(favourites.shape) < [1, 0.7, 0.4]
        )
        counts = np.where(self.world.is_partisan[:, None], devoted, rng.poisson(0.2, devoted.shape))
        users = np.repeat(np.arange(len(group)), counts.sum(axis=1))
        return users, np.repeat(favourites.ravel(), counts.ravel())

    def _authors(self, rates: np.ndarray) -> list[int]:
        return np.repeat(np.arange(len(rates)), self.rng.poisson(rates)).tolist()

    def _opinion_authors(self, issue: str, interval: int) -> list[int]:
        if issue in self.world.posts:
            return np.flatnonzero(self.world.posts[issue][interval]).tolist()
        return self._authors(self.world.activity * _OPINIONS_PER_INTERVAL)

    def _replies(self, contacts: Ints) -> Iterator[Json]:
        """Everyone answers each of their contacts at the start, which is how the ties show."""
        for (user, _), contact in np.ndenumerate(contacts):
            other = self.accounts[contact]
            text = f"@{other['screen_name']} {self.writer.random.choice(PHRASES['replies'])}"
            yield self._tweet(user, 0, text) | {
                "in_reply_to_user_id_str": other["id_str"],
                "in_reply_to_screen_name": other["screen_name"],
            }

    def tweets(self, interval: int) -> Iterator[Json]:
        world, writer = self.world, self.writer
        if interval == 0 and world.contacts is not None:
            yield from self._replies(world.contacts)
        for issue, stances in world.stances.items():
            for user in self._opinion_authors(issue, interval):
                stance = "favor" if stances[interval, user] else "against"
                yield self._tweet(user, interval, writer.opinion(issue, stance))
            for user in self._authors(world.activity * _NEUTRAL_PER_INTERVAL):
                yield self._tweet(user, interval, writer.opinion(issue, "neutral"))
        for user in self._authors(0.45 + 0.15 * world.activity):
            yield self._tweet(user, interval, writer.chatter(int(world.group[user])))
        now = self.retweet_interval == interval
        for user, elite in zip(
            self.retweeter[now].tolist(), self.retweeted[now].tolist(), strict=True
        ):
            account, text = elite_account(elite), writer.chatter(int(ELITE_SCORES[elite] > 0))
            tweet = self._tweet(user, interval, f"RT @{account['screen_name']}: {text}")
            yield tweet | {"retweeted_status": {"text": text, "user": account}}

    def _tweet(self, user: int, interval: int, text: str) -> Json:
        opening = _START_SECONDS + interval * _INTERVAL_SECONDS
        seconds = opening + int(self.writer.random.random() * _INTERVAL_SECONDS)
        self.n_written += 1
        tweet_id = ((seconds * 1000 - _ID_EPOCH_MS) << 22) + self.n_written
        return {
            "created_at": _api_time(seconds),
            "id_str": str(tweet_id),
            "text": text,
            "lang": "en",
            "user": self.accounts[user],
        }


def write_tweets(folder: Path, archives: Sequence[Archive]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    encode = msgspec.json.Encoder().encode
    for interval in range(N_INTERVALS):
        path = folder / f"interval-{interval:02}.jsonl.gz"
        with gzip.GzipFile(path, "wb", compresslevel=1, mtime=0) as file:
            lines = [encode(tweet) + b"\n" for each in archives for tweet in each.tweets(interval)]
            repeats = lines[: int(len(lines) * _DUPLICATE_SHARE)]
            file.write(b"".join([*lines, b'{"limit":{"track":12}}\n', *repeats]))
