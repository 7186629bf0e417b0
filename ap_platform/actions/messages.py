"""Progress and warnings go to standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGERS = ("ap_platform", "ap_ml")
_WAITING_IS_LOGGED_BY = "ap_platform.study.folder"
# Each of these stages waits for the one before it, so they come in this order.
_MILESTONES = {
    "tweets": "Reading the posts",
    "ideal_points": "Working out each user's side and home",
    "tweet_stances": "Reading the stance of each post",
    "influence_fits": "Testing whether users influence each other",
    "trajectories": "Working out where opinion is heading",
    "warehouse": "Writing the tables and the report",
}


class _ToStandardError(logging.Handler):
    is_brief = False

    def emit(self, record: logging.LogRecord) -> None:
        text: str | None = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = f"warning: {text}"
        elif self.is_brief and record.name != _WAITING_IS_LOGGED_BY:
            text = _MILESTONES.get(getattr(record, "stage", ""))
        if text:
            print(text, file=sys.stderr, flush=True)


def show_messages(always: bool = False) -> None:
    """Unless `always`, a program that has set up logging keeps its own handlers."""
    for logger in map(logging.getLogger, _LOGGERS):
        if always or not logger.hasHandlers():
            logger.handlers, logger.propagate = [_ToStandardError()], False
            logger.setLevel(logging.INFO)


@contextmanager
def milestones_only() -> Iterator[None]:
    """A few lines in plain words take the place of the log of stages. Warnings still show."""
    _ToStandardError.is_brief = True
    try:
        yield
    finally:
        _ToStandardError.is_brief = False
