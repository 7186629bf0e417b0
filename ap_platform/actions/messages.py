"""Progress and warnings go to standard error."""

import logging
import sys


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def show_messages(always: bool = False) -> None:
    """Unless `always`, a program that has set up logging keeps its own handlers."""
    for logger in map(logging.getLogger, ("ap_platform", "ap_ml")):
        if always or not logger.hasHandlers():
            logger.handlers, logger.propagate = [_ToStandardError()], False
            logger.setLevel(logging.INFO)
