"""The one kind of progress bar."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, title: str, unit: str, shown: bool = True) -> Any:
    """In a log file it takes a line a minute."""
    seconds = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 60
    return tqdm(
        desc=title,
        total=total,
        unit=f" {unit}",
        disable=not shown,
        mininterval=seconds,
        maxinterval=max(10, seconds),
    )
