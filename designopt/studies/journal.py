"""A study's log: one JSON line for each finished run, so that the same command resumes."""

import hashlib
import inspect
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import cloudpickle

from designopt.algorithms.registry import find_method
from designopt.errors import InputError
from designopt.files.output import require_writable, strict_json
from designopt.studies.entrants import Entrant
from designopt.studies.subjects import Subject
from designopt.studies.trial import Run

_HEADER = b'{"format": 1, "kind": "study log"}\n'


class Journal:
    """Finished runs by their key. Without a file it only remembers them."""

    def __init__(self, runs: dict[str, Run], file: BinaryIO | None) -> None:
        self.runs, self._file = runs, file

    def add(self, key: str, run: Run) -> None:
        self.runs[key] = run
        if self._file is not None:
            self._file.write(f"{strict_json({'key': key, 'run': run})}\n".encode())


@contextmanager
def open_journal(path: str | os.PathLike[str] | None) -> Iterator[Journal]:
    if path is None:
        yield Journal({}, None)
        return
    target = require_writable(path)
    try:
        # Unbuffered and appending: each run reaches the file whole, even if two studies share it.
        file = target.open("ab+", buffering=0)
    except OSError as error:
        raise InputError(f"{target}: cannot be opened ({error.strerror}); choose another log") from error
    with file:
        yield Journal(_resume(file, target), file)


def _resume(file: BinaryIO, path: Path) -> dict[str, Run]:
    file.seek(0)
    start = file.read(len(_HEADER))
    if not _HEADER.startswith(start):
        raise InputError(f"{path}: this is not the log of a study, so it is left alone; choose another log")
    file.write(_HEADER[len(start) :])
    lines = file.read()
    if lines and not lines.endswith(b"\n"):
        file.write(b"\n")
    runs = {}
    for line in lines.splitlines():
        # A line that a kill cut short costs one run, which is made again.
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            runs[entry["key"]] = entry["run"]
    return runs


def digest(*parts: Any) -> str:
    return hashlib.sha256(strict_json(parts).encode()).hexdigest()[:24]


def subject_digest(subject: Subject) -> str:
    """It changes with the problem's statement, and with the source file of a Python model."""
    problem = subject.problem
    if subject.siting:
        return hashlib.sha256(cloudpickle.dumps(problem)).hexdigest()
    function = None if subject.rules else getattr(problem.model, "function", None)
    return digest(problem.statement(), _source(function))


def entrant_digest(entrant: Entrant, siting: bool) -> str:
    """It changes with the method's options, also by a preset, and with the source file of a user's method."""
    given = (entrant.penalty, entrant.prove)
    if siting or entrant.baseline:
        return digest(entrant.method, entrant.options, given)
    method = find_method(entrant.method, entrant.options)
    own = not getattr(method.function, "__module__", "").startswith("designopt.")
    source = _source(method.function) if own else None
    return digest(method.name, method.option_values(), method.penalty, method.max_evals, source, given)


def _source(function: Any) -> Any:
    if function is None:
        return None
    with suppress(AttributeError, OSError, TypeError):
        # Closures of one function differ only in what they hold.
        if not getattr(function, "__closure__", None):
            return function.__code__.co_firstlineno, Path(inspect.getfile(function)).read_bytes().hex()
    with suppress(Exception):
        return cloudpickle.dumps(function).hex()
    return repr(function)
