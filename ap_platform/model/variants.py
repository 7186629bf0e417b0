"""The panel under other choices of interval and of tweets, from stances already classified."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ap_platform.model.panel import Panel

_MOST_ACTIVE_SHARE = 0.01


@dataclass(frozen=True)
class Opinions:
    """Tweets for (`spin` 1) or against (−1), sorted by user and day. Days count from the start."""

    user: np.ndarray
    day: np.ndarray
    spin: np.ndarray
    is_retweet: np.ndarray
    group: np.ndarray
    is_partisan: np.ndarray


@dataclass(frozen=True)
class Variant:
    interval_days: int
    include_retweets: bool
    shift_days: int = 0
    without_most_active: bool = False

    def panels(self, tweets: Opinions) -> tuple[Panel, Panel]:
        """Of all users, and of partisans."""
        kept = (tweets.day >= self.shift_days) & (self.include_retweets | ~tweets.is_retweet)
        if self.without_most_active and kept.any():
            counts = np.bincount(tweets.user[kept])
            n_left_out = math.ceil(np.count_nonzero(counts) * _MOST_ACTIVE_SHARE)
            kept &= ~np.isin(tweets.user, np.argsort(-counts, kind="stable")[:n_left_out])
        user, spin = tweets.user[kept], tweets.spin[kept]
        interval = (tweets.day[kept] - self.shift_days) // self.interval_days
        is_last = np.ones(len(user), dtype=bool)
        is_last[:-1] = (user[:-1] != user[1:]) | (interval[:-1] != interval[1:])
        last = np.flatnonzero(is_last)
        net = np.diff(spin.cumsum(dtype=np.int32)[last], prepend=np.int32(0))
        group, is_partisan = tweets.group[kept][last], tweets.is_partisan[kept][last]
        panel = Panel(user[last], interval[last], group, (net > 0).astype(np.int8))
        return panel, panel.subset(np.flatnonzero(is_partisan))


def variants(own: Variant) -> dict[str, Variant]:
    """The study's own choices, then each changed alone."""
    shifts = sorted({own.interval_days // 3, 2 * own.interval_days // 3} - {0})
    retweets = "retweets left out" if own.include_retweets else "retweets included"
    return {
        "as set": own,
        **{
            f"{days}-day intervals": replace(own, interval_days=days)
            for days in (7, 15, 30)
            if days != own.interval_days
        },
        **{f"start {days} days later": replace(own, shift_days=days) for days in shifts},
        retweets: replace(own, include_retweets=not own.include_retweets),
        "most active 1% left out": replace(own, without_most_active=True),
    }
