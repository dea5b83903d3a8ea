"""Which job wrote each part. It is noted in a hidden folder beside them, since CSV has no room.

A part's entry is written just before the part takes its name, and holds the draft's size and time.
So whenever a run is killed, no finished part lacks its entry, and no older one passes for new.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sfcflux.files.access import stamps

_MOST_NAMED = 3


def digest(value: object) -> str:
    """Return a short text that changes whenever `value` does."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Recipe:
    """All that decides the numbers of a job, as digests by name."""

    #: By option.
    settings: Mapping[str, str]
    #: By file.
    inputs: Mapping[str, str]

    @cached_property
    def key(self) -> str:
        """The digest of it all."""
        return digest(asdict(self))


@dataclass(frozen=True)
class Ledger:
    """The entries of the parts of one result. Each is a file, so that jobs can share them."""

    folder: Path
    #: The recipes read so far, by key. Each names every input, and serves many parts.
    _recipes: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def beside(cls, result: Path) -> "Ledger":
        """Return the ledger of the parts that are named after `result`."""
        return cls(result.with_name(f".{result.name}.parts"))

    def enter(self, part: Path, recipe: Recipe, times: str, draft: Path) -> None:
        """Note that `draft`, about to become `part`, was made by `recipe` from these `times`."""
        self.folder.mkdir(exist_ok=True)
        if not self._recipe(recipe.key):
            self._write(recipe.key, asdict(recipe))
        entry = {"recipe": recipe.key, "times": times, "stamp": digest(stamps(draft))}
        self._write(part.name, entry)

    def settings_of(self, part: Path) -> Mapping[str, str] | None:
        """Return the settings with which a part was last written, if it has an entry."""
        entry = self._read(part.name) or {}
        return self._recipe(entry.get("recipe")).get("settings")

    def objection(self, part: Path, recipe: Recipe, times: str) -> str | None:
        """Return why an existing part is not what `recipe` makes of `times`; None if it is."""
        entry = self._read(part.name)
        if entry is None:
            return f"has no entry in {self.folder}, so that its settings are unknown"
        if entry.get("stamp") != digest(stamps(part)):
            return "has been changed or replaced since it was written"
        if entry.get("recipe") == recipe.key:
            is_same = entry.get("times") == times
            return None if is_same else "was written from other times, as with another --end"
        older = self._recipe(entry.get("recipe"))
        if names := _differing(older.get("settings", {}), recipe.settings):
            return f"was written with other settings ({_listed(names)})"
        names = _differing(older.get("inputs", {}), recipe.inputs)
        return f"was written from other inputs (changed, added or gone: {_listed(names)})"

    def _recipe(self, key: object) -> dict[str, Any]:
        if not self._recipes.get(name := str(key)):
            self._recipes[name] = self._read(name) or {}
        return self._recipes[name]

    def _read(self, name: object) -> dict[str, Any] | None:
        try:
            entry = json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return entry if isinstance(entry, dict) else None

    def _write(self, name: str, entry: Mapping[str, Any]) -> None:
        draft = self.folder / f"{name}.{os.getpid()}.new"
        with draft.open("w", encoding="utf-8") as file:
            json.dump(entry, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / f"{name}.json")


def _differing(first: Mapping[str, str], second: Mapping[str, str]) -> list[str]:
    return sorted(name for name in {*first, *second} if first.get(name) != second.get(name))


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
