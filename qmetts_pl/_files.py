"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def read_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a file name, but is {path!r}.")
    return Path(path).expanduser()


def require_writable(path: Path, overwrite: bool) -> None:
    """Fail now rather than after the work whose result goes there."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give a file name.")
    if not path.resolve().parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True (--overwrite).")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` once it is complete and on disk."""
    require_writable(path, overwrite)
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial{target.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        require_writable(path, overwrite)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold a file against other processes. The system drops the lock when its holder dies."""
    from filelock import FileLock, Timeout

    require_writable(path, overwrite=True)
    lock = FileLock(f"{path.resolve()}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise RuntimeError(f"{path} is in use by another run. Wait for it, or choose another file.") from None
    try:
        yield
    finally:
        lock.release()
