"""Progress through a folder's files, for those that take a while."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_QUIET_S = 1.0


@contextlib.contextmanager
def counted(items: Sequence[_Item], title: str) -> Iterator[Iterator[_Item]]:
    """Give the items in turn, with a bar on standard error once they have taken a second."""

    def each() -> Iterator[_Item]:
        shown_from_s, done = time.monotonic() + _QUIET_S, 0
        while done < len(items) and time.monotonic() < shown_from_s:
            yield items[done]
            done += 1
        if done < len(items):
            from uavmec_gym._progress import progress_bar  # rich is slow to import

            bar = stack.enter_context(progress_bar())
            task = bar.add_task(title, total=len(items), completed=done)
            for item in items[done:]:
                yield item
                bar.advance(task)

    with contextlib.ExitStack() as stack:
        yield each()
