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

EARLIER = "earlier"  # the folder, beside a draft, that keeps the files which it replaces


class Staging:
    """Each output is first written to a hidden folder beside its place. Nothing else is touched until `commit`."""

    def __init__(self) -> None:
        self._drafts: dict[Place, Path] = {}
        self._undo: list[Callable[[], object]] = []

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self._roll_back()
        for draft in self._drafts.values():
            shutil.rmtree(draft.parent, ignore_errors=True)

    def draft(self, place: Place) -> Path:
        """The file to write, which `commit` will move to this place."""
        self._drafts[place] = scratch_folder(place.path.parent) / place.path.name
        return self._drafts[place]

    def commit(self, watch: Watch) -> None:
        """Put every draft in its place. Tables go first, in transactions that stay open until every file is there."""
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

    def _roll_back(self) -> None:
        """Put the earlier files back. If any cannot be, the refusal says where they are, and those folders stay."""
        errors = []
        for step in reversed(self._undo):
            try:
                step()
            except OSError as error:
                errors.append(error)
        if errors:
            folders = (draft.parent / EARLIER for draft in self._drafts.values())
            kept = ", ".join(str(folder) for folder in folders if folder.exists())
            raise Refusal(
                f"Writing failed, and so did putting the earlier files back: {errors[0]}. They are in {kept}."
            )

    def _replace_files(self, place: Place, folder: Path) -> None:
        """Move all the files of one output from its draft folder. Those that it lacks, such as an index, must go."""
        drafted = {path.name for path in folder.iterdir() if not path.name.endswith(("-wal", "-shm"))}
        outdated = {path.name for path in place.files} - drafted
        earlier = folder / EARLIER
        earlier.mkdir()
        # The outdated go first: if one is in use, nothing has been written over yet.
        for name in sorted(outdated):
            target = place.path.with_name(name).resolve()
            if target.exists():
                set_aside(target, earlier / name)
                self._undo.append(partial(_move, earlier / name, target))
        for name in sorted(drafted):
            self._replace(folder / name, place.path.with_name(name).resolve(), earlier / name)

    def _replace(self, new: Path, target: Path, backup: Path) -> None:
        if not target.exists():
            self._undo.append(partial(_remove, target))
            _move(new, target)
        elif is_database(target):
            copy_database(target, backup)
            copy_database(new, target)
            self._undo.append(partial(copy_database, backup, target))
        else:
            with contextlib.suppress(OSError):
                shutil.copymode(target, new)
            _move(target, backup)
            self._undo.append(partial(_move, backup, target))
            _move(new, target)


def _move(source: Path, target: Path) -> None:
    """Rename, or else copy. Windows will not rename or replace a file that QGIS has open, but lets it be written."""
    try:
        os.replace(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _remove(path: Path) -> None:
    if path.is_dir():  # a format that is a folder
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
