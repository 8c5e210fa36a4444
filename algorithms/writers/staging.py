"""Putting finished files in place of earlier ones: all of them, or none."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..errors import Refusal
from ..layers.places import Place
from ..watch import Watch
from .destinations import scratch_folder, set_aside
from .geopackage import Package, copy_database, is_database


class Staging:
    """Each output is first written to a hidden folder beside its place. Nothing else is touched until `commit`."""

    def __init__(self) -> None:
        self._drafts: dict[Place, Path] = {}
        self._undo: list[Callable[[], object]] = []

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        stuck = []
        for step in reversed(self._undo if failure else []):
            try:
                step()
            except OSError as error:
                stuck.append(error)
        folders = [draft.parent for draft in self._drafts.values()]
        if stuck:
            kept = ", ".join(str(folder / "earlier") for folder in folders if (folder / "earlier").exists())
            raise Refusal(f"Writing failed, and so did putting the earlier files back: {stuck[0]}. They are in {kept}.")
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)

    def draft(self, place: Place) -> Path:
        """The file to write instead."""
        self._drafts[place] = scratch_folder(place.path.parent) / place.path.name
        return self._drafts[place]

    def commit(self, watch: Watch) -> None:
        """Tables go first, in transactions that stay open until every file is in place."""
        with contextlib.ExitStack() as stack:
            packages: dict[Path, Package] = {}
            for place, draft in self._drafts.items():
                if place.table:
                    path = place.path.resolve()
                    if path not in packages:
                        if not path.exists():
                            self._undo.append(partial(_remove, path))
                        packages[path] = stack.enter_context(contextlib.closing(Package(path)))
                    packages[path].take(draft, place.table, place.geometry_column, watch)
            watch.check()
            for place, draft in self._drafts.items():
                if not place.table:
                    self._replace_files(place, draft.parent)
            for package in packages.values():
                package.commit()

    def _replace_files(self, place: Place, folder: Path) -> None:
        """A format may have several files. Those that the new output lacks, such as an index, must not stay behind."""
        names = {path.name for path in folder.iterdir() if not path.name.endswith(("-wal", "-shm"))}
        (folder / "earlier").mkdir()
        # Those go first: if one is in use, nothing has been written over yet.
        for name in [*sorted({path.name for path in place.files} - names), *sorted(names)]:
            new, target, earlier = folder / name, place.path.with_name(name).resolve(), folder / "earlier" / name
            if not target.exists():
                if name in names:
                    self._undo.append(partial(_remove, target))
                    _move(new, target)
            elif name not in names:
                set_aside(target, earlier)
                self._undo.append(partial(_move, earlier, target))
            elif is_database(target):
                copy_database(target, earlier)
                copy_database(new, target)
                self._undo.append(partial(copy_database, earlier, target))
            else:
                with contextlib.suppress(OSError):
                    shutil.copymode(target, new)
                _move(target, earlier)
                self._undo.append(partial(_move, earlier, target))
                _move(new, target)


def _move(source: Path, target: Path) -> None:
    """Windows will not rename or replace a file that QGIS has open, but lets it be read and written."""
    try:
        os.replace(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _remove(path: Path) -> None:
    if path.is_dir():  # a format that is a folder
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
