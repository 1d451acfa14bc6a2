"""The checkpoint file: every job that a run has sent, and every shot. docs/formats.md describes it."""

from __future__ import annotations

import json
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._files import PathLike, atomic_write, exclusive, read_path
from ...devices import Entry, Receipt, Record, Ticket
from ._entries import decode, encode
from ._witness import Witness, contradiction

#: Each format adds kinds of lines and fields to the last, so an older file is carried on as it is.
VERSION = 3
_HEAD = b'{"format": "qmetts-pl checkpoint", "version": %d, "committed": "%016d", "writing": %d}\n'
_HEAD_PATTERN = re.compile(
    rb'\{"format": "qmetts-pl checkpoint", "version": (\d+)'
    rb'(?:, "committed": "(\d{16})", "writing": ([01])\}\n)?'
)
_HEAD_SIZE = len(_HEAD % (VERSION, 0, 0))


def _line(content: Any) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return b'{"crc32":"%08x","data":%s}\n' % (zlib.crc32(text), text)


def _content(line: bytes) -> Any:
    match = re.fullmatch(rb'\{"crc32":"([0-9a-f]{8})","data":(.*)\}\n', line)
    if not match or int(match[1], 16) != zlib.crc32(match[2]):
        raise ValueError("a checksum does not match")
    return json.loads(match[2])


class Checkpoint:
    """An append-only log, whose first line says how much of it is complete."""

    def __init__(self, path: Path) -> None:
        self.path = path
        #: None for a file with no shot and no job, which holds nothing to lose and so binds nothing.
        self.settings: dict[str, Any] | None = None
        self.witness: Witness | None = None
        self._unwritten_witness: Witness | None = None
        self.entries: list[Entry] = []
        self._committed = 0
        #: Whether the first line allows for bytes beyond the last entry.
        self._writing = False
        if path.exists() and path.stat().st_size:
            self._read()
        if not _holds_work(self.entries):
            self.settings, self.witness, self.entries = None, None, []

    def bind(self, settings: dict[str, Any], witness: Witness) -> None:
        """Start the file with these settings, or check that it holds the same and that they act the same."""
        settings = json.loads(json.dumps(settings))
        if self.settings is None:
            line = _line(settings)
            self._committed = _HEAD_SIZE + len(line)
            with atomic_write(self.path, overwrite=True) as scratch:
                scratch.write_bytes(_HEAD % (VERSION, self._committed, 0) + line)
        elif different := [n for n in settings | self.settings if settings.get(n) != self.settings.get(n)]:
            name = different[0]
            values = f": {self.settings.get(name)!r} there, {settings.get(name)!r} here"
            raise self._foreign(name + (values if len(values) < 200 else ""))
        if difference := contradiction(self.witness, witness):
            raise self._foreign(difference)
        self._unwritten_witness = None if self.witness else witness

    def _foreign(self, difference: str) -> ValueError:
        return ValueError(
            f"The checkpoint {self.path} belongs to a run with other settings. It differs in {difference}. "
            "Use the same settings, or another file."
        )

    def reserve(self, size: int) -> None:
        """Take the disk space now, so that a full disk stops the run before it buys the shots."""
        if self._unwritten_witness:
            self._add({"witness": self._unwritten_witness}, last=False)
            self._unwritten_witness = None
        self._commit(writing=True)
        self._write(self._committed, b" " * size)

    def append(self, entry: Entry) -> None:
        self._add(encode(entry), last=isinstance(entry, Record) and entry.last)

    def _add(self, content: Any, *, last: bool) -> None:
        line = _line(content)
        if not self._writing:
            self._commit(writing=True)
        self._write(self._committed, line)
        self._committed += len(line)
        if last:
            os.truncate(self.path, self._committed)
        self._commit(writing=not last)

    def _commit(self, *, writing: bool) -> None:
        self._write(0, _HEAD % (VERSION, self._committed, writing))
        self._writing = writing

    def _write(self, offset: int, data: bytes) -> None:
        with self.path.open("r+b") as file:
            file.seek(offset)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def _read(self) -> None:
        with self.path.open("rb") as file:
            head = _HEAD_PATTERN.match(file.read(_HEAD_SIZE))
            if not head:
                raise ValueError(f"{self.path} is not a qmetts-pl checkpoint, or its start is damaged.")
            if int(head[1]) > VERSION:
                raise ValueError(
                    f"{self.path} has checkpoint format {int(head[1])}, which needs a newer qmetts-pl."
                )
            body = file.read()
        try:
            self._parse(head, body)
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise ValueError(
                f"The checkpoint {self.path} is damaged ({error}), and was left as it is. "
                "Restore it from a copy, or use another file."
            ) from None

    def _parse(self, head: re.Match[bytes], body: bytes) -> None:
        if not int(head[1]) or head[2] is None:
            raise ValueError("its first line is unreadable")
        self._committed, writing = int(head[2]), head[3] == b"1"
        complete = self._committed - _HEAD_SIZE
        if not 0 < complete <= len(body) or (len(body) > complete and not writing):
            raise ValueError(f"it has {_HEAD_SIZE + len(body)} bytes in place of {self._committed}")
        self.settings, *contents = map(_content, body[:complete].splitlines(keepends=True))
        for content in contents:
            self._take(content)
        # A kill may have come between writing an entry and committing it.
        line = body[complete:].partition(b"\n")[0] + b"\n"
        try:
            self._take(_content(line))
        except ValueError:
            return
        self._committed += len(line)

    def _take(self, content: dict[str, Any]) -> None:
        if "witness" in content:
            self.witness = content["witness"]
        else:
            self.entries.append(decode(content))


def _holds_work(entries: list[Entry]) -> bool:
    """Whether there is a shot or a job. A ticket counts until it ends with neither, as when refused."""
    records = [entry for entry in entries if isinstance(entry, Record)]
    tickets = {entry.token for entry in entries if isinstance(entry, Ticket)}
    return (
        any(record.shots for record in records)
        or any(entry.job for entry in entries if isinstance(entry, Receipt | Record))
        or bool(tickets - {record.token for record in records})
    )


@contextmanager
def open_checkpoint(name: PathLike | None) -> Iterator[Checkpoint | None]:
    if name is None:
        yield None
        return
    path = read_path("checkpoint", name)
    with exclusive(path):
        yield Checkpoint(path)
