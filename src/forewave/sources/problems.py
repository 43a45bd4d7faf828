"""Gathers what is wrong with the input, so that a user can mend it all in one go."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from forewave.errors import InputError

MAX_SHOWN = 50


class NothingUsable(InputError):
    """Raised when a patient's files are sound but hold no EEG to study. The others can go on."""


class Problems(list[str]):
    """A list of messages on bad input, each of which names a file, a cause and a cure."""

    @contextmanager
    def at(self, place: object = None) -> Iterator[None]:
        """Catch an `InputError` or `OSError` in the block, and record it under `place`."""
        prefix = "" if place is None else f"{place}: "
        try:
            yield
        except InputError as error:
            self.extend(prefix + line for line in str(error).splitlines())
        except OSError as error:
            self.append(f"{prefix}cannot be read ({error.strerror}). Check its path and rights.")

    def raise_any(self) -> None:
        """Raise one `InputError` that lists the recorded problems, if there are any."""
        if len(self) > MAX_SHOWN:
            raise InputError("\n".join([*self[:MAX_SHOWN], "More problems follow these."]))
        if self:
            raise InputError("\n".join(self))


def listing(names: Iterable[str], limit: int = 8) -> str:
    """Join up to `limit` distinct names for a message, as in 'a, b and 5 more'."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - limit} more" if len(distinct) > limit else ""
    return ", ".join(distinct[:limit]) + rest
