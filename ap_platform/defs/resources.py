"""The study, as one run sees it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from ap_platform.engine.freshness import Stamps
from ap_platform.errors import plain_message
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study, locked


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show a user's mistake in the UI as its message."""
    try:
        yield
    except Exception as error:
        if message := plain_message(error):
            raise dg.Failure(message, allow_retries=False) from error
        raise


class _ToRunLog(logging.Handler):
    def __init__(self, context: dg.InitResourceContext) -> None:
        super().__init__(logging.INFO)
        self.run_log = context.log

    def emit(self, record: logging.LogRecord) -> None:
        if self.run_log:
            self.run_log.log(record.levelno, record.getMessage())


def study_resource(folder: Path) -> dg.ResourceDefinition:
    @dg.resource(description="The study folder, locked for the length of the run.")
    def study(context: dg.InitResourceContext) -> Iterator[Stamps]:
        logger, handler = logging.getLogger("ap_platform"), _ToRunLog(context)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            with plain_failures():
                Study.open(folder)
            with locked(folder):
                with plain_failures():  # Read again: the wait for the lock may have been long.
                    stamps = stamps_of(Study.open(folder))
                yield stamps
        finally:
            logger.removeHandler(handler)

    return study
