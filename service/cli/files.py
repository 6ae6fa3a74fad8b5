"""Input that can be read twice, and output that is never left half-written and never replaces an input."""

import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

from service.problems import Refusal

Named = tuple[str, str | None]  # a flag or an argument, and the name given to it, if any
_STDIN, _STDOUT = 0, 1
_READING_TAG = re.compile(rb"<(SRS|GeoTransform|GCPList|NoDataValue|Scale|Offset|UnitType|Description|ColorTable)\b")


class _File(NamedTuple):
    label: str
    identity: Hashable
    mode: int  # 0 if there is no such file yet


def _file(role: str, name: str, stream: int) -> _File:
    label = f"{role} {name}" if name != "-" else f"{role} (standard {'output' if stream else 'input'})"
    # `open_output` resolves a name, and so takes absent/../log.csv for log.csv, though the system does not.
    for path in (stream if name == "-" else name, os.path.realpath(name)):
        with suppress(OSError):
            status = os.stat(path)
            return _File(label, (status.st_dev, status.st_ino), status.st_mode)
    folder, own_name = os.path.split(os.path.realpath(name))
    return _File(label, (identity_of(folder) if own_name else folder, os.path.normcase(own_name)), 0)


def identity_of(name: str) -> Hashable:
    """What all the names of one file share. A dash is standard input."""
    return _file("", name, _STDIN).identity


def check_files(inputs: Iterable[Named], outputs: Iterable[Named]) -> None:
    """Refuses an output that is an input or another output, under whatever name. Every command calls it first."""
    inputs = list(inputs)
    read = [_file(role, name, _STDIN) for role, name in inputs if name]
    pipes = [each.identity for each in read if stat.S_ISFIFO(each.mode)]
    if sum(name == "-" for _, name in inputs) > 1 or len(set(pipes)) < len(pipes):
        raise Refusal("conflicting_fields", "", "Only one file can be standard input, or any one pipe.")
    kept = {each.identity: each.label for each in read if stat.S_ISREG(each.mode)}
    if source := kept.get(_file("", "-", _STDOUT).identity):  # a summary goes there even with -o
        raise Refusal("conflicting_fields", "", f"Standard output is the same file as {source}. Send it to another.")
    for output in (_file(role, name, _STDOUT) for role, name in outputs if name):
        if other := kept.get(output.identity):
            detail = f"{output.label} is the same file as {other}, which would be overwritten. Name another file."
            raise Refusal("conflicting_fields", "", detail)
        if not stat.S_ISCHR(output.mode):  # a terminal or /dev/null takes any number
            kept[output.identity] = output.label


@contextmanager
def open_input(name: str) -> Iterator[IO[bytes]]:
    with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as source:
        if source.seekable():
            yield source
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            copy.seek(0)
            yield copy


@contextmanager
def open_output(name: str | None) -> Iterator[IO[bytes]]:
    """A file is written beside its target, and takes its place only when whole."""
    if name in (None, "-"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    assert name is not None
    if Path(name).exists() and not Path(name).is_file():  # a pipe or a device cannot be replaced
        with open(name, "wb") as device:
            yield device
        return
    target = Path(name).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(draft, "wb") as output:
            yield output
            output.flush()
            os.fsync(output.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = name
        raise
    finally:
        draft.unlink(missing_ok=True)


def side_files(name: str) -> list[str]:
    """Those that are there, each under one name, though a file system may ignore case."""
    stem = os.path.splitext(name)[0]
    kinds = [(name, end) for end in (".aux.xml", ".msk", "w")]
    kinds += [(stem, end) for end in (".prj", ".tfw", ".wld", ".tab")]
    found = filter(os.path.isfile, (start + each for start, end in kinds for each in (end.upper(), end)))
    return list({identity_of(each): each for each in found}.values())


def side_files_to_read(name: str) -> list[str]:
    """Those that may say how to read a raster. A GIS leaves an .aux.xml of mere statistics beside each one."""
    return [
        each
        for each in side_files(name)
        if not each.lower().endswith(".aux.xml") or _READING_TAG.search(Path(each).read_bytes())
    ]
