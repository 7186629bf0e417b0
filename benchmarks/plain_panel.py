"""The peer for the panel benchmark: pandas, and statsmodels with a row for each transition."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

START = pd.Timestamp("2020-01-21")
PARAMETERS = ["alpha", "beta", "delta"]


def transitions(tables: Path) -> pd.DataFrame:
    tweets = pd.read_parquet(tables / "tweet_stances.parquet")
    tweets = tweets[tweets.stance != "neutral"]
    tweets = tweets.assign(
        interval=(tweets.created_at - START).dt.days // 15,
        spin=np.where(tweets.stance == "favor", 1, -1),
    )
    keys = ["issue", "user_id", "interval"]
    panel = tweets.groupby(keys).spin.agg(net="sum", n="size").reset_index()
    panel["stance"] = (panel.net > 0).astype(int)
    later = panel.assign(interval=panel.interval - 1)[[*keys, "stance"]]
    moves = panel.merge(later, on=keys, suffixes=("", "_next"))
    return moves.merge(pd.read_parquet(tables / "users.parquet"), on="user_id")


def design(moves: pd.DataFrame, exposure: str) -> pd.DataFrame:
    net = moves.net if exposure == "tweets" else 2 * moves.stance - 1
    size = moves.n if exposure == "tweets" else pd.Series(1, moves.index)
    by_group = [moves.interval, moves.ideology_group]
    own_net, own_size = (each.groupby(by_group).transform("sum") for each in (net, size))
    all_net, all_size = (each.groupby(moves.interval).transform("sum") for each in (net, size))
    inside = own_size - size if exposure == "fraction" else all_size - size
    outside = all_size - own_size if exposure == "fraction" else all_size - size
    sign = 1 - 2 * moves.stance
    return moves[["state", "interval"]].assign(
        switched=(moves.stance != moves.stance_next).astype(int),
        alpha=sign * (own_net - net) / inside.clip(lower=1),
        beta=-sign * (all_net - own_net) / outside.clip(lower=1),
        delta=-1.0,
    )


def regressions(tables: Path) -> Iterator[tuple[tuple[str | None, ...], pd.DataFrame]]:
    """The rows behind each national and state fit."""
    for issue, everyone in transitions(tables).groupby("issue"):
        for population, moves in (("all", everyone), ("partisans", everyone[everyone.is_partisan])):
            for exposure in ("degree", "fraction", "tweets"):
                rows = design(moves, exposure)
                yield (issue, population, exposure, None), rows
                for state, part in rows.groupby("state") if exposure == "degree" else ():
                    yield (issue, population, exposure, state), part


def fit(rows: pd.DataFrame) -> np.ndarray:
    return sm.Logit(rows.switched, rows[PARAMETERS]).fit(disp=False).params.to_numpy()
