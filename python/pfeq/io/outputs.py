# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that never replace an input or each other, and are never left half written."""

import contextlib
import ctypes
import os
import secrets
import select
import stat
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Self, TextIO

import numpy as np

from ..core.errors import InputError

FilePath = str | os.PathLike[str]
Data = bytes | str | np.ndarray

_STDOUT, _STDERR = 1, 2


class Outputs:
    """The outputs of one run, as a context manager.

    paths: for each option, such as "--bits", its path, "-" for standard output, or None.
    inputs: the paths or file descriptors that the run reads.
    live: whether readers should see each write at once.
    reader_left: is called, instead of raising BrokenPipeError, when the program that reads an
        output has ended. The other outputs carry on.

    A file grows under a temporary name and takes its own when the block ends without an exception;
    otherwise whatever had that name stays. A live file takes its name at the first write and then
    keeps every whole write, since a stream cannot be had again. FIFOs and devices are written
    directly.
    """

    def __init__(
        self,
        paths: Mapping[str, FilePath | None],
        inputs: Iterable[FilePath | int] = (),
        *,
        live: bool = False,
        reader_left: Callable[[], None] | None = None,
    ) -> None:
        self._paths = {name: os.fspath(path) for name, path in paths.items() if path is not None}
        self._paths |= {name: "-" for name, path in self._paths.items() if path == "/dev/stdout"}
        self._live = live
        self._reader_left = reader_left
        self._open: dict[str, _Stream] = {}
        _check_paths(self._paths, inputs)
        self.uses_stdout = any(_is_stdout(path) for path in self._paths.values())

    @property
    def console(self) -> TextIO:
        """Where text for the user goes, so that it does not mix with an output."""
        return sys.stderr if self.uses_stdout else sys.stdout

    def __contains__(self, option: str) -> bool:
        return option in self._paths

    def write(self, option: str, data: Data) -> None:
        """Appends `data` to an output, if it was asked for. Arrays are raw, and text is UTF-8."""
        if option in self._paths and len(data):
            if isinstance(data, np.ndarray):
                data = data.tobytes()
            try:
                with _blaming(self._paths[option]):
                    self._open[option].write(data.encode() if isinstance(data, str) else data)
            except BrokenPipeError:
                if self._reader_left is None:
                    raise
                self._reader_left()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as opened:
            for option, path in self._paths.items():
                with _blaming(path):
                    self._open[option] = _open(path, self._live)
                opened.callback(self._open[option].close)
            self._closing = opened.pop_all()
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        with self._closing:
            if exception_type is None:
                for option, output in self._open.items():
                    with _blaming(self._paths[option]):
                        output.publish()


def write_file(path: FilePath, data: Data, inputs: Iterable[FilePath | int] = ()) -> None:
    """Writes one whole file, with the guarantees of `Outputs`."""
    with Outputs({"the output": path}, inputs) as outputs:
        outputs.write("the output", data)


@contextlib.contextmanager
def stdout_reserved() -> Iterator[None]:
    """Keeps standard output for `print` and `Outputs`, and sends C's to standard error.

    GNU Radio's log and some radio drivers would otherwise write into the data.
    """
    sys.stdout.flush()
    real = os.dup(_STDOUT)
    with contextlib.ExitStack() as undo:
        undo.callback(os.close, real)
        undo.callback(os.dup2, real, _STDOUT)
        undo.callback(ctypes.CDLL(None).fflush, None)
        if sys.stdout is sys.__stdout__:
            text = undo.enter_context(open(real, "w", errors="replace", closefd=False))
            undo.enter_context(contextlib.redirect_stdout(text))
        os.dup2(_STDERR, _STDOUT)
        yield


@contextlib.contextmanager
def stderr_silenced() -> Iterator[None]:
    """For a library that chatters from C. It silences every thread, so keep it short."""
    sys.stderr.flush()
    with contextlib.ExitStack() as undo, open(os.devnull, "wb") as nowhere:
        undo.callback(os.close, real := os.dup(_STDERR))
        undo.callback(os.dup2, real, _STDERR)
        os.dup2(nowhere.fileno(), _STDERR)
        yield


def _stdout() -> int:
    try:
        return sys.stdout.fileno()
    except (OSError, AttributeError):  # Replaced by something that is no file.
        return _STDOUT


class _Stream:
    """An output that cannot be taken back."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            try:
                rest = rest[os.write(self._descriptor, rest) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])

    def publish(self) -> None:
        pass

    def close(self) -> None:
        os.close(self._descriptor)


class _File(_Stream):
    """A regular file, written beside its final name."""

    def __init__(self, path: str, live: bool) -> None:
        self._path = os.path.realpath(path)  # A symbolic link stays, and its target is replaced.
        self._draft = os.path.join(os.path.dirname(self._path), f".pfeq-{secrets.token_hex(6)}")
        self._live = live
        self._published = False
        self._size = 0
        super().__init__(os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
        with contextlib.suppress(OSError):  # A new file, or a file system without permissions.
            os.fchmod(self._descriptor, os.stat(self._path).st_mode & 0o777)

    def write(self, data: bytes) -> None:
        try:
            super().write(data)
        except OSError:
            os.ftruncate(self._descriptor, self._size)  # A full disk leaves no part of a record.
            raise
        self._size += len(data)
        if self._live:
            self.publish()

    def publish(self) -> None:
        if not self._published:
            os.replace(self._draft, self._path)
            self._published = True

    def close(self) -> None:
        if not self._published:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self._draft)
        super().close()


def _open(path: str, live: bool) -> _Stream:
    if _is_stdout(path):
        sys.stdout.flush()
        return _Stream(os.dup(_stdout()))
    try:
        is_regular = stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        is_regular = True
    return _File(path, live) if is_regular else _Stream(os.open(path, os.O_WRONLY))


def _check_paths(paths: Mapping[str, str], inputs: Iterable[FilePath | int]) -> None:
    taken = {_identity(each): "an input" for each in inputs}
    for option, path in paths.items():
        if path != "-":
            _check_writable(option, path)
        identity = _identity(_stdout() if path == "-" else path)
        if identity is not None and identity in taken:
            raise InputError(
                f"{option} {path!r} would overwrite {taken[identity]}; give it another name"
            )
        taken[identity] = f"the output of {option}"


def _check_writable(option: str, path: str) -> None:
    if not path or "\0" in path:
        raise InputError(f"{option} needs a file name, not {path!r}")
    if os.path.isdir(path) or path.endswith(os.sep):
        raise InputError(f"{option} {path!r} is a folder; name a file in it")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.exists(path) and not os.path.isdir(folder):
        raise InputError(f"{option} {path!r}: the folder {folder!r} does not exist; make it first")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"{option} {path!r}: no permission to write there; choose another place")


def _identity(file: FilePath | int) -> Hashable:
    """What two names for one file share, through any kind of link. None for /dev/null and such."""
    try:
        status = os.stat(file)
    except OSError:
        return file if isinstance(file, int) else os.path.realpath(file)
    two_way = stat.S_ISCHR(status.st_mode) or stat.S_ISSOCK(status.st_mode)
    return None if two_way else (status.st_dev, status.st_ino)


def _is_stdout(path: str) -> bool:
    identity = _identity(_stdout())
    return path == "-" or (identity is not None and _identity(path) == identity)


@contextlib.contextmanager
def _blaming(path: str) -> Iterator[None]:
    """Makes an OSError name the output as the user did, not its temporary file."""
    try:
        yield
    except OSError as error:
        error.filename = path
        raise
