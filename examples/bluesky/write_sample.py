"""Write a small synthetic sample beside study.toml, in the shape that `collect` gives.

Every account and post is made up. Each user follows four others, moves toward those of their own
camp (α = 2), and away from those of the other (β = 1.5).
"""

import csv
import json
import sys
from datetime import UTC, datetime, timedelta
from itertools import count, product
from pathlib import Path

import numpy as np

N_USERS, N_INTERVALS, N_FOLLOWS, N_ANCHORS = 150, 40, 4, 3
ALPHA, BETA, DELTA = 2.0, 1.5, 0.5
START, CAMPS = datetime(2024, 1, 1, tzinfo=UTC), ("north", "south")
POST, REPOST, FOLLOW = "app.bsky.feed.post", "app.bsky.feed.repost", "app.bsky.graph.follow"
OPENINGS = ["Honestly", "Today", "Once more", "For the record", "In short", "Still", "Well", "So"]
ENDINGS = ["", " this year", " for the town", " as I see it", " all in all", " for now"]
VIEWS = {
    "favor": ["the tram is a fine idea", "we should build the tram", "I back the tram"],
    "against": ["the tram is a waste", "we should scrap the tram", "I oppose the tram"],
    "neutral": ["the tram vote is on Monday", "the tram report is out", "the tram map is online"],
}
WORDINGS = {
    stance: [f"{a}, {view}{z}." for a, view, z in product(OPENINGS, views, ENDINGS)]
    for stance, views in VIEWS.items()
}
rng, record_keys = np.random.default_rng(0), count()


def did(name):
    return f"did:web:{name}.test"


def event(name, day, kind, body):
    time_us = int((START + timedelta(day)).timestamp() * 1e6)
    return {"did": did(name), "time_us": time_us, "kind": kind, kind: body}


def record(name, day, collection, **fields):
    created = (START + timedelta(day)).isoformat()
    commit = {"operation": "create", "collection": collection, "rkey": f"r{next(record_keys)}"}
    commit["record"] = {"$type": collection, "createdAt": created, **fields}
    return event(name, day, "commit", commit)


def stances(camp, follows):
    """Everyone's +1 or −1, interval by interval."""
    weights = np.where(camp[follows] == camp[:, None], ALPHA, -BETA)
    spin = rng.choice([-1, 1], N_USERS)
    for _ in range(N_INTERVALS):
        yield spin
        log_odds = (weights * spin[follows]).mean(axis=1) + DELTA * spin
        spin = np.where(rng.logistic(size=N_USERS) < log_odds, 1, -1)


def events():
    users, camp = [f"user-{n}" for n in range(N_USERS)], np.arange(N_USERS) % 2
    anchors = [[f"{side}-{n + 1}" for n in range(N_ANCHORS)] for side in CAMPS]
    for name in (*users, *anchors[0], *anchors[1]):
        yield event(name, 0, "identity", {"did": did(name), "handle": f"{name}.test"})
    for side, names in enumerate(anchors):
        for name in names:
            news = record(name, 0, POST, text=f"News from the {CAMPS[side]} bank.")
            yield news
            subject = {"uri": f"at://{did(name)}/{POST}/{news['commit']['rkey']}"}
            for user in np.flatnonzero((camp == side) & (rng.random(N_USERS) < 0.9)):
                yield record(users[user], 7 * int(user % N_INTERVALS), REPOST, subject=subject)
    steps = [rng.choice(np.arange(1, N_USERS), N_FOLLOWS, replace=False) for _ in users]
    follows = (np.arange(N_USERS)[:, None] + steps) % N_USERS
    for name, followed in zip(users, follows, strict=True):
        yield from (record(name, 0, FOLLOW, subject=did(users[other])) for other in followed)
    for interval, spins in enumerate(stances(camp, follows)):
        for name, spin in zip(users, spins, strict=True):
            text = rng.choice(WORDINGS["favor" if spin > 0 else "against"])
            yield record(name, 7 * (interval + rng.random()), POST, text=text)


def write(folder):
    lines = "".join(json.dumps(each) + "\n" for each in events())
    (folder / "sample.jsonl").write_text(lines, encoding="utf-8")
    with (folder / "labels.csv").open("w", encoding="utf-8", newline="") as file:
        labels = [(text, stance) for stance, texts in WORDINGS.items() for text in texts]
        csv.writer(file).writerows([("text", "stance"), *labels])


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
