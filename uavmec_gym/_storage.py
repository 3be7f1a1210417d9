"""What every stored file has in common: a format version, and a write that is all or nothing."""

import contextlib
import hashlib
import os
import platform
import uuid
from importlib import metadata
from pathlib import Path

import filelock

import uavmec_gym
from uavmec_gym._errors import InputError, shown

LOCK_FILE = ".lock"


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a kill leaves the old content or the new."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to, without making it."""
    whole = folder.absolute()
    nearest = next(each for each in (whole, *whole.parents) if os.path.lexists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write to {folder}: {nearest} is not a writable folder")


def lock_folder(folder: Path, stack: contextlib.ExitStack) -> bool:
    """Lock a folder until the stack closes or the process dies. False if another holds it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stack.enter_context(filelock.FileLock(folder / LOCK_FILE, timeout=0))
    except filelock.Timeout:
        return False
    except NotImplementedError:
        pass  # some cluster file systems have no locks
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None
    return True


def check_version(path: Path, found: object, newest: int) -> None:
    """Refuse a file in a format that this release does not know."""
    if type(found) is not int or not 1 <= found <= newest:
        raise InputError(
            f"{path} has format_version {shown(found)}; this release reads up to {newest}. "
            "If a newer uavmec-gym wrote it, upgrade."
        )


def digest(content: bytes) -> str:
    """Return a short hash that tells contents apart."""
    return hashlib.sha256(content).hexdigest()[:16]


def versions(*packages: str) -> dict[str, str]:
    """Return the versions that results depend on, and those of further packages."""
    found = {"uavmec-gym": uavmec_gym.__version__, "python": platform.python_version()}
    return found | {n: metadata.version(n) for n in ("gymnasium", "numpy", "numba", *packages)}
