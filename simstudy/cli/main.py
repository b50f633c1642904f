"""Exit statuses, and how errors are shown. It imports little, to start fast."""

import codecs
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from simstudy.cli.arguments import build_parser
from simstudy.errors import DoubtfulResultWarning, InputError, RunError

_PLAIN = {"−": "-", "–": "-", "±": "+/-", "×": "x", "≤": "<=", "≥": ">="}


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("simstudy.plainly", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="simstudy.plainly")
    parser = build_parser()
    options, later = parser.parse_known_args(arguments)
    if later and (not hasattr(options, "words") or any(word.startswith("-") for word in later)):
        parser.error(f"unrecognized arguments: {' '.join(later)}")
    if options.command is None:
        parser.print_help()
        return 0
    if later:
        options.words += later
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", DoubtfulResultWarning)
            from simstudy.cli import commands

            commands.COMMANDS[options.command](options)
    except InputError as error:
        return _stop(f"error: {error}", 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError, MemoryError) as error:
        return _stop(f"failed: {error or 'out of memory'}", 1)
    except KeyboardInterrupt:
        kept = " Finished work is kept: the same command resumes."
        return _stop(f"interrupted.{kept if options.command == 'run' else ''}", 130)
    return 0


def script() -> int:
    """The `simstudy` command. Garbage collection is made rare, since it would slow the imports."""
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """For what a stream's encoding lacks. A pipe on Windows has no minus sign, for one."""
    assert isinstance(error, UnicodeEncodeError)
    return _PLAIN.get(error.object[error.start], "?"), error.start + 1


def _stop(message: str, status: int) -> int:
    print(f"simstudy: {message}", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"simstudy: warning: {message}", file=sys.stderr)
