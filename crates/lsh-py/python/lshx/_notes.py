"""Warnings, which point at the caller's line."""

import sys
import warnings
from types import FrameType


def warn(message: str | None, category: type[Warning] = RuntimeWarning) -> None:
    """Issues the warning, if there is one."""
    if message is None:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
