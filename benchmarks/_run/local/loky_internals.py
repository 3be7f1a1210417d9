"""Two things that loky has no public way to do. No result depends on either."""

import contextlib
import math
import re

_ASKED_TO_STOP = re.compile(r"SIG(TERM|INT|HUP)\(")


def lift_memory_limit() -> None:
    """Keep loky from replacing a worker that has grown by 300 MB, as one with PyTorch has.

    If this has no effect, loky starts such workers anew, and warns of it.
    """
    with contextlib.suppress(ImportError):
        from joblib.externals.loky import process_executor  # type: ignore[import-untyped]

        process_executor._MAX_MEMORY_LEAK_SIZE = math.inf


def was_asked_to_stop(error: BaseException) -> bool:
    """Return whether a polite signal ended a worker. Only the text of loky's error says so.

    If that is worded otherwise, the job counts as failed, and is run when its folder is resumed.
    """
    return bool(_ASKED_TO_STOP.search(str(error)))
