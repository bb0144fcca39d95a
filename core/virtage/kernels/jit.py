"""How kernels are compiled, and where the machine code is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Fused multiply-add only: NaN and infinity keep their meaning.
    "fastmath": {"contract"},
    # Without the runtime, passing an array costs no reference counting.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def _cache_folder() -> Path:
    """A writable folder named after all kernel sources.

    numba does not notice when a callee in another file changes, so the name must.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("VIRTAGE_CACHE_DIR") or platformdirs.user_cache_dir("virtage"))
    folder = root / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="virtage-kernels-"))
    return folder


CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    config: Any = numba.config
    # numba reads the folder while decorating; other code in the process keeps its own.
    previous, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return _compile(function, cache=True)
    finally:
        config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small or hot helper into its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def pasted(function: Function) -> Function:
    """Paste a function into its callers before it is compiled.

    Only so can one return a slice. It also shortens the first start for a function high up with one
    caller, because numba optimises all that a function calls again with it.
    """
    return _compile(function, inline="always")


def _compile(function: Function, **options: bool | str) -> Function:
    njit: Any = numba.njit
    return cast(Function, njit(**_OPTIONS, **options)(function))
