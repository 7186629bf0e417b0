"""A served classifier. It asks only for what is not stored, several posts at once, under a cap."""

from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ap_ml.stance import STANCES
from ap_ml.stance.backends import Scores
from ap_ml.stance.served.client import KEPT, Access, Rejected, Server
from ap_ml.stance.served.question import Question, outgoing, post_key
from ap_ml.stance.served.replies import FAILURES, Answer
from ap_ml.stance.served.store import Store, opened
from ap_platform.errors import ModelError

ANSWER_TOKENS = 8  # Of a model that does not think aloud.
PROBE = "Good morning."
_FIRST_ANSWERS, _REJECTIONS_PER_PROBE = 20, 16
_NO_TEXT = Answer("unreadable", said="the post has no text")


class ServedModel:
    def __init__(self, question: Question, access: Access, store: Path) -> None:
        self.question, self.access, self.store = question, access, store
        self.name = f"{question.model} (served)"
        self._server = Server(access, question.model)

    def answers(self, texts: Sequence[str]) -> list[Answer]:
        posts = [outgoing(text) for text in texts]
        asked = (self.question.key, self.access.answer_tokens)
        with opened(self.store) as store:
            found = {post: store.find(*asked, post_key(post)) for post in posts if post}
            if missing := [post for post, answer in found.items() if answer is None]:
                _Asking(self.question, self._server, store).ask_for(missing)
                found |= {post: store.find(*asked, post_key(post)) for post in missing}
        return [found.get(post) or _NO_TEXT for post in posts]

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        """Probabilities in the order of STANCES, or NaN. The question has its own target."""
        rows = [answer.probabilities for answer in self.answers(texts)]
        return np.array(rows, dtype=float).reshape(-1, len(STANCES))


class _Asking:
    """One batch of posts. Only `_pay` runs in other threads."""

    def __init__(self, question: Question, server: Server, store: Store) -> None:
        self.question, self.server, self.store = question, server, store
        self.access = server.access
        self.asked = (question.key, self.access.answer_tokens)
        self.tally = Counter(store.tally(*self.asked))
        self.under_way: dict[Future[Answer], str] = {}
        self.rejected: dict[str, str] = {}

    def ask_for(self, posts: Sequence[str]) -> None:
        # Posts come sorted by length, and the shortest are no fair test of the model.
        waiting = deque(sorted(posts, key=post_key))
        self.server.stop.clear()
        bar = tqdm(desc="Asking", total=len(posts), unit="post", delay=2, leave=False)
        with bar, ThreadPoolExecutor(self.access.concurrency) as pool:
            try:
                while waiting or self.under_way:
                    while waiting and self._has_room_for(waiting[0]):
                        post = waiting.popleft()
                        self.under_way[pool.submit(self._pay, post)] = post
                    for done in wait(self.under_way, return_when=FIRST_COMPLETED).done:
                        self._take(done, waiting)
                    bar.update(len(posts) - len(waiting) - len(self.under_way) - bar.n)
                    if self._should_probe(waiting) and not self.under_way:
                        self._settle_rejections(waiting)
            finally:  # Requests in flight are paid for, so they finish and are stored.
                self.server.stop.set()

    def _pay(self, post: str, is_probe: bool = False) -> Answer:
        answer, tokens = self.server.ask(self.question.messages(post))
        tokens = tokens or self.question.n_tokens(post) + ANSWER_TOKENS
        self.store.add(*self.asked, None if is_probe else post_key(post), answer, tokens)
        return answer

    def _take(self, done: Future[Answer], waiting: deque[str]) -> None:
        post = self.under_way.pop(done)
        try:
            self.tally[done.result().status] += 1
        except Rejected as complaint:
            # A complaint can quote the post, and a post can be about the temperature.
            if self.server.give_up_a_parameter(str(complaint).replace(post, "")):
                waiting.appendleft(post)
            else:
                self.rejected[post] = str(complaint)

    def _should_probe(self, waiting: Sequence[str]) -> bool:
        enough = _REJECTIONS_PER_PROBE if self.server.has_answered and waiting else 1
        return len(self.rejected) >= enough

    def _settle_rejections(self, waiting: deque[str]) -> None:
        """A rejection is the post's own only if the server takes a harmless one in its place."""
        rejected, self.rejected, has_changed = self.rejected, {}, False
        while True:
            if reason := self._over_the_cap(PROBE):
                raise ModelError(reason)
            try:
                self._pay(PROBE, is_probe=True)
                break
            except Rejected as complaint:
                if not (has_changed := self.server.give_up_a_parameter(str(complaint), True)):
                    raise ModelError(
                        f"{self.access.endpoint} rejects every request ({complaint}). Check "
                        f"stance.model, and that the prompt fits the model's context. {KEPT}"
                    ) from None
        if has_changed:
            waiting.extendleft(rejected)
            return
        for post, said in rejected.items():
            self.store.add(*self.asked, post_key(post), Answer("rejected", said=said), tokens=0)
            self.tally["rejected"] += 1

    def _has_room_for(self, post: str) -> bool:
        """With nothing under way that could make room, the lack of it is an error."""
        at_once = self.access.concurrency if self.server.has_answered else 1
        if len(self.under_way) >= at_once or self._should_probe([post]):
            return False
        reason = self._mostly_unanswered() or self._over_the_cap(post)
        if reason and not self.under_way:
            raise ModelError(reason)
        return not reason

    def _over_the_cap(self, post: str) -> str | None:
        """Each open request is allowed twice its guessed prompt, and the longest answer."""
        (requests, tokens), posts = self.store.spent(), [post, *self.under_way.values()]
        most = sum(2 * self.question.n_tokens(each) + self.access.answer_tokens for each in posts)
        for name, cap, used, more in (
            ("requests", self.access.max_requests, requests, len(posts)),
            ("tokens", self.access.max_tokens, tokens, most),
        ):
            if cap is not None and used + more > cap:
                return (
                    f"This study has used {used:,} {name}, and stance.served.max_{name} is "
                    f"{cap:,}. Raise it to go on; `ap-platform plan` estimates the need. {KEPT}"
                )
        return None

    def _mostly_unanswered(self) -> str | None:
        total = self.tally.total()
        n_failed = total - self.tally["ok"]
        if total < _FIRST_ANSWERS or n_failed <= self.access.max_unanswered_share * total:
            return None
        status = max(FAILURES, key=lambda each: self.tally[each])
        advice = (
            "Raise stance.served.answer_tokens" if status == "truncated" else "Try another model"
        )
        return (
            f"{self.question.model} gave no stance for {n_failed} of {total} posts, so no more "
            f"were sent. One {status} answer: {self.store.example(self.question.key, status)!r}. "
            f"{advice}, or raise stance.served.max_unanswered_share to go on."
        )
