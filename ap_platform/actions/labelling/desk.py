"""One labeller's work on one issue: which post is next, and what an answer or an undo does."""

import threading
from dataclasses import replace
from typing import Any

from ap_ml.stance import STANCES
from ap_ml.stance.examples import assign_splits
from ap_platform.actions.labelling import posts
from ap_platform.actions.labelling.answer_file import AnswerFile
from ap_platform.actions.labelling.learner import Learner
from ap_platform.actions.labelling.posts import Post, mark_of
from ap_platform.actions.labelling.progress import FEWEST_TO_SCORE, agreement_of, f1_of
from ap_platform.errors import UserError
from ap_platform.files.digests import digest
from ap_platform.inputs.labels import Answer, by_majority, target_key
from ap_platform.stages.stance.served import codebook_of
from ap_platform.study.folder import Study

State = dict[str, Any]
_POOL, _MOST_LESSONS_FROM_ELSEWHERE = 2000, 2000


class Desk:
    """All progress is in the file, so tabs, servers and restarts need agree on nothing else."""

    def __init__(self, study: Study, issue: str, labeller: str, n_random: int) -> None:
        if issue not in (issues := study.settings.issues):
            raise UserError(f"The study has no issue {issue!r}. Its issues: {', '.join(issues)}.")
        self._issue, self._labeller, self._n_random = issue, labeller, n_random
        self._target = issues[issue].target or issue
        self._codebook = codebook_of(study, issue)
        self.file = AnswerFile(study, issue)
        with self.file.opened():
            in_file = set(self._filed())
        elsewhere = posts.labels_elsewhere(study, issue)
        known = {mark_of(example.text) for example in elsewhere}
        posts.match_posts(study)
        # Twice the sample, as spares for posts that another labeller takes for training.
        self._drawn = posts.draw(study, issue, "test", 2 * n_random + len(in_file), known)
        self._pool = posts.draw(study, issue, "train", _POOL + n_random, known | in_file)
        if not (self._drawn or self._pool or in_file):
            raise UserError(f"There is no unlabelled post on {issue}. Check its keywords.")
        self._study_guesses = posts.last_run_guesses(study, issue, self._drawn)
        lessons = [example for example in assign_splits(elsewhere) if example.split == "train"]
        self._lessons = lessons[:: len(lessons) // _MOST_LESSONS_FROM_ELSEWHERE + 1]
        self._learner, self._one_at_a_time = Learner(), threading.Lock()
        self._shown: Post | None = None

    def state(self) -> State:
        with self._one_at_a_time, self.file.opened():
            return self._state()

    def answer(self, key: str, stance: str) -> tuple[bool, State]:
        """No stance is a skip. Nothing is saved unless the post still awaits this labeller."""
        with self._one_at_a_time, self.file.opened():
            post = next((post for post in self._waiting() if self._key(post.text) == key), None)
            if post:
                post = self._filed().get(post.mark, post)  # A text has one split and spelling.
                self.file.add(post.text, stance, post.split, self._labeller)
            return post is not None, self._state()

    def undo(self, key: str) -> tuple[bool, State]:
        """Take back the labeller's last row, if it is the one that the page means."""
        with self._one_at_a_time, self.file.opened():
            own = self._own()
            if not own or self._key((last := own[max(own)]).text) != key:
                return False, self._state()
            self.file.remove(max(own))
            self._shown = Post(last.text, last.split or "train")
            return True, self._state()

    def close(self) -> None:
        self._one_at_a_time.acquire()  # A write that is under way ends, and no other starts.
        self._learner.close()

    def _key(self, text: str) -> str:
        """A tab left open from another issue's or labeller's server matches nothing here."""
        return digest(self._issue, target_key(self._labeller), mark_of(text))

    def _own(self) -> dict[int, Answer]:
        name = target_key(self._labeller)
        return {row: each for row, each in self.file.answers.items() if each.labeller == name}

    def _filed(self) -> dict[str, Post]:
        filed: dict[str, Post] = {}
        for answer in sorted(self.file.answers.values(), key=lambda each: each.split != "test"):
            filed.setdefault(mark_of(answer.text), Post(answer.text, answer.split or "train"))
        return filed

    def _sample(self) -> list[Post]:
        """The file's test rows stay the sample when more posts arrive, or --random changes."""
        filed = self._filed()
        begun = [post for post in filed.values() if post.split == "test"]
        fresh = [post for post in self._drawn if post.mark not in filed]
        return begun + fresh[: max(self._n_random - len(begun), 0)]

    def _done(self) -> set[str]:
        """A stance that someone typed into the file, unsigned, is asked of nobody again."""
        typed = [a for a in self.file.answers.values() if not a.labeller and a.label is not None]
        return {mark_of(answer.text) for answer in (*self._own().values(), *typed)}

    def _for_training(self, candidates: list[Post]) -> list[Post]:
        taken = {*self._filed(), *(post.mark for post in self._sample())}
        return [post for post in candidates if post.mark not in taken]

    def _waiting(self) -> list[Post]:
        """The post on show stays first, though the quick model may have changed its mind."""
        chosen = self._for_training(self._learner.learnt.picks + self._pool)
        done = self._done()
        return [p for p in (self._shown, *self._sample(), *chosen) if p and p.mark not in done]

    def _state(self) -> State:
        """All that the browser is told. No guess about a post is in it."""
        answers, sample = list(self.file.answers.values()), self._sample()
        sampled = [answer for answer in answers if answer.split == "test"]
        taught = by_majority(answer for answer in answers if answer.split != "test")[0]
        lessons = self._lessons + [replace(example, split="train") for example in taught]
        self._learner.keep_up(lessons, sample, self._for_training(self._pool))
        self._shown = post = next(iter(self._waiting()), None)
        own, done = list(self._own().values()), self._done()
        last = own[-1] if own else None
        return {
            "issue": self._issue,
            "target": self._target,
            "codebook": self._codebook,
            "labeller": self._labeller,
            "post": post and {"key": self._key(post.text), "text": post.text, "split": post.split},
            "last": last and {"key": self._key(last.text), "answer": _in_words(last)},
            "n_random": len(sample),
            "n_random_done": sum(each.mark in done for each in sample),
            "n_training": len(taught),
            "n_skipped": sum(answer.label is None for answer in own),
            "fewest_to_score": FEWEST_TO_SCORE,
            "is_training": self._learner.is_busy,
            "n_learnt": self._learner.learnt.n_labels,
            "quick_model": f1_of(self._learner.learnt.guesses, sampled),
            "study_model": f1_of(self._study_guesses, sampled),
            "agreement": agreement_of(sampled),
        }


def _in_words(answer: Answer) -> str:
    return "skip" if answer.label is None else STANCES[answer.label]
