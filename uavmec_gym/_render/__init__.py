"""Pictures of episodes, and the style of all our figures. Nothing here uses pyplot.

Import this package before Matplotlib, and before Stable-Baselines3, which imports Matplotlib.
"""

import contextlib
import locale
import os
import sys

from uavmec_gym._errors import InputError


def _import_matplotlib() -> None:
    """Import Matplotlib even if `MPLBACKEND` is not installed here, as under a notebook's `!`."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except (UnicodeDecodeError, locale.Error) as error:
        raise InputError(f"Matplotlib cannot start with your matplotlibrc: {error}") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend  # as its import would, for the user's plots


if "matplotlib" not in sys.modules:
    _import_matplotlib()
