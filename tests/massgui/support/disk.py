"""A disk that can be full, broken or hung, under one folder."""

import errno
import os
from pathlib import Path

FULL, BROKEN, HUNG = "full", "broken", "hung"


class FaultyDisk:
    """A full disk takes half of a write and then no more. A broken or hung one cannot be read."""

    def __init__(self, folder, scheduler, monkeypatch):
        self._folder, self._mended = str(folder), scheduler.flag()
        self.fault, self.has_room = None, True
        self._descriptors = set()
        open_file, mkdir = Path.open, Path.mkdir

        def faulty_open(path, mode="r", *arguments, **options):
            if not self._holds(path):
                return open_file(path, mode, *arguments, **options)
            self.check(writing=not path.exists() and "r" not in mode)
            return _File(self, open_file(path, mode, *arguments, **options))

        def faulty_mkdir(path, *arguments, **options):
            if self._holds(path):
                self.check(writing=not path.exists())
            mkdir(path, *arguments, **options)

        def faulty_fsync(descriptor):
            if descriptor in self._descriptors:
                self.check(writing=False)

        monkeypatch.setattr(Path, "open", faulty_open)
        monkeypatch.setattr(Path, "mkdir", faulty_mkdir)
        monkeypatch.setattr(os, "fsync", faulty_fsync)

    def mend(self):
        self.fault, self.has_room = None, True
        self._mended.set()

    def check(self, writing):
        while self.fault == HUNG:
            self._mended.clear()
            self._mended.wait()
        if self.fault == BROKEN:
            raise OSError(errno.EIO, "Input/output error")
        if self.fault == FULL and writing:
            raise OSError(errno.ENOSPC, "No space left on device")

    def _holds(self, path):
        return str(path).startswith(self._folder)


class _File:
    def __init__(self, disk, file):
        self._disk, self._file, self._descriptor = disk, file, file.fileno()
        disk._descriptors.add(self._descriptor)

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __iter__(self):
        return iter(self._file)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        if not self._file.closed:
            self._disk._descriptors.discard(self._descriptor)
        self._file.close()

    def read(self, *size):
        self._disk.check(writing=False)
        return self._file.read(*size)

    def write(self, data):
        unbuffered = not hasattr(self._file, "detach")
        if self._disk.fault == FULL and unbuffered and self._disk.has_room and len(data) > 1:
            self._disk.has_room = False
            return self._file.write(data[: len(data) // 2])
        self._disk.check(writing=True)
        return self._file.write(data)
