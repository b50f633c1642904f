"""How simstudy says that input is wrong, or that a result is doubtful."""

import difflib
import errno
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from sys import _getframe

_EXHAUSTED = (
    errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN,
    errno.EIO, errno.EROFS, errno.ESTALE,
)  # fmt: skip


class InputError(ValueError):
    """The input is wrong, and the message names the cause. It is a `ValueError`.

    See Also
    --------
    RunError : A run could not finish, although its input was sound.

    Examples
    --------
    >>> import simstudy as ss
    >>> try:
    ...     ss.Survey([[0, 0], [1, 0]], [4, 7, 5])
    ... except ss.InputError as error:
    ...     print(error)
    values have shape (3,), for 2 sites
    """


class NoRoomError(InputError):
    """A job needs more memory than there is. That depends on the machine, so it is no result."""


class RunError(RuntimeError):
    """A run could not finish, for a reason other than its input. It is a `RuntimeError`.

    A worker may have died, the disk may be full, or a method may have failed in all of its
    replicates. The scores that were stored stay in the run's folder.

    See Also
    --------
    InputError : The input is wrong.

    Examples
    --------
    >>> import simstudy as ss
    >>> from pathlib import Path
    >>> @ss.register("method", "broken")
    ... def broken(sample, targets):
    ...     raise ArithmeticError("no answer")
    >>> _ = Path("broken.yaml").write_text("{method: broken, replicates: 2, report: false}")
    >>> try:
    ...     ss.run("broken.yaml")
    ... except ss.RunError as error:
    ...     print(error)
    broken failed in all 2 of its replicates: ArithmeticError: no answer
    """


class DoubtfulResultWarning(UserWarning):
    """A result was produced, but should not be trusted without a look. It is a `UserWarning`.

    To stop at every doubt, call ``warnings.simplefilter("error", ss.DoubtfulResultWarning)``.

    See Also
    --------
    InputError : No result can be produced.

    Examples
    --------
    >>> import simstudy as ss
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as doubts:
    ...     survey = ss.Survey([[0, 0], [1, 0], [2, 0]], [4, float("nan"), 5])
    >>> doubts[0].category is ss.DoubtfulResultWarning
    True
    >>> print(doubts[0].message)
    dropped 1 row with a missing value or coordinate
    """


def is_machine_fault(error: BaseException | None) -> bool:
    """Whether an exception tells of the machine or the install, and not of a method."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno in _EXHAUSTED:
        return True
    faults = (MemoryError, ImportError, NoRoomError, RunError)
    return isinstance(error, faults) or is_machine_fault(error.__cause__)


def warn(message: str) -> None:
    """Issue a `DoubtfulResultWarning` that points at the caller's line outside this package."""
    package, frame, level = str(Path(__file__).parent), _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DoubtfulResultWarning, stacklevel=level)


@contextmanager
def recorded_warnings(kind: type[Warning]) -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings of this kind and those of arithmetic, whatever the user's filters."""
    with warnings.catch_warnings(record=True, action="ignore") as doubts:
        for category in (kind, RuntimeWarning):
            warnings.simplefilter("always", category)
        yield doubts


def unknown(what: str, given: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest that is.

    >>> print(unknown("model", "sperical", ["spherical", "gaussian"]))
    unknown model 'sperical'; did you mean 'spherical'? Choices: spherical, gaussian
    """
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(given)[:80], names, n=1, cutoff=0.5)
    hint = f"; did you mean '{nearest[0]}'?" if nearest else "."
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return InputError(f"unknown {what} '{str(given)[:80]}'{hint} Choices: {listed or 'none'}")


def counted(number: int, noun: str) -> str:
    """A number with its noun, for messages.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
