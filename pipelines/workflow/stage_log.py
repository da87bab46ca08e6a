"""A stage's messages: progress on the terminal, everything in its log, caveats kept."""

import logging
import sys
from pathlib import Path

_OWN_LOGGERS = ("root", "pipelines", "siting", "sizing", "headrace_core")


def start_logging(label: str, file: Path) -> list[str]:
    """Take over this process's logging. The list that is returned fills with its warnings."""
    warnings: list[str] = []

    def show(record: logging.LogRecord) -> bool:
        message, is_warning = record.getMessage(), record.levelno >= logging.WARNING
        # What stops a stage is critical, and is said by the run, once and last.
        is_shown = record.name.split(".")[0] in _OWN_LOGGERS and record.levelno < logging.CRITICAL
        if is_shown and message not in warnings:
            warnings.extend([message] if is_warning else [])
            sys.stderr.write(f"[{label}] {'Warning: ' if is_warning else ''}{message}\n")
        return True

    file.parent.mkdir(parents=True, exist_ok=True)
    log = logging.FileHandler(file, "w", encoding="utf-8", errors="replace")
    log.addFilter(show)
    line = "%(asctime)s %(levelname)s %(message)s"
    logging.basicConfig(level=logging.INFO, format=line, handlers=[log], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk is reported once, not for each line
    return warnings
