"""Write a synthetic Reddit dump, and labels for its wording, beside this file."""

import csv
import json
import lzma
import random
from math import exp
from pathlib import Path

N_USERS, N_WEEKS, N_PARTNERS = 300, 30, 4
ALPHA, BETA, DELTA = 2.0, 1.5, 0.5
START, DAY = 1_704_067_200, 86_400  # 1 January 2024.
CAMPS = [("MadeUpRemain", "Remain voter"), ("MadeUpLeave", "Leave voter")]
OPENINGS = ["", "Honestly, ", "For me, ", "All in all, ", "As of this week, "]
CLOSINGS = [".", "!", ", I think.", ", and that is that.", ", on balance."]
WORDING = {
    "against": ["the speed limit is a bad idea", "scrap the speed limit", "no to the speed limit"],
    "favor": ["the speed limit is a fine plan", "keep the speed limit", "yes to the speed limit"],
    "neutral": ["when does the speed limit start", "which roads have the speed limit"],
}
CHATTER = ["Rain again today", "The trains ran late", "Who has an allotment", "Time for tea"]
rng = random.Random(0)
comments: list[dict[str, object]] = []


def sentence(phrases: list[str]) -> str:
    return rng.choice(OPENINGS) + rng.choice(phrases) + rng.choice(CLOSINGS)


def comment(user: int, day: int, subreddit: str, body: str, parent: str = "t3_thread") -> str:
    """Returns the name by which a reply refers to it. Every third user wears a flair."""
    own_id = f"s{len(comments):06}"
    comments.append(
        {
            "author": f"synthetic_{user:03}",
            "author_flair_text": None if user % 3 else CAMPS[user % 2][1],
            "body": body,
            "created_utc": START + day * DAY + rng.randrange(DAY),
            "id": own_id,
            "parent_id": parent,
            "subreddit": subreddit,
        }
    )
    return f"t1_{own_id}"


def next_stance(user: int, stances: list[int], partners: list[int]) -> int:
    """The model's rule: toward partners of one's own camp, and away from the others."""
    pulls = [(ALPHA if (p - user) % 2 == 0 else -BETA) * (2 * stances[p] - 1) for p in partners]
    toward_own = (2 * stances[user] - 1) * sum(pulls) / len(partners)
    return stances[user] ^ (rng.random() < 1 / (1 + exp(toward_own + DELTA)))


def main() -> None:
    users = range(N_USERS)
    partners = [rng.sample([p for p in users if p != user], N_PARTNERS) for user in users]
    greetings = [comment(user, -7, "MadeUpPolitics", sentence(CHATTER)) for user in users]
    for user in users:
        for subreddit in (CAMPS[user % 2][0], "MadeUpGardening"):  # The study leaves out the last.
            comment(user, rng.randrange(7 * N_WEEKS), subreddit, sentence(CHATTER))
        for partner in partners[user]:
            comment(user, -6, "MadeUpPolitics", sentence(CHATTER), greetings[partner])
    stances = [rng.randrange(2) for _ in users]
    for week in range(N_WEEKS):
        for user in users:
            own, other = (("against", "favor")[stances[user] ^ flip] for flip in (0, 1))
            quote = f"&gt; {sentence(WORDING[other])}\n\n" * (rng.random() < 0.2)
            comment(user, 7 * week + 3, "MadeUpPolitics", quote + sentence(WORDING[own]))
        stances = [next_stance(user, stances, partners[user]) for user in users]

    here = Path(__file__).parent
    with lzma.open(here / "sample.ndjson.xz", "wt", preset=1) as dump:
        dump.writelines(json.dumps(each) + "\n" for each in comments)
    labels = {sentence(phrases): stance for stance, phrases in WORDING.items() for _ in range(200)}
    with (here / "labels.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("text", "stance"), *labels.items()])


if __name__ == "__main__":
    main()
