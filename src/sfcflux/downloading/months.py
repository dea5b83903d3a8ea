"""A folder with a file for each month. Each file notes its own request, in a global attribute."""

import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import pandas as pd
import xarray as xr

from sfcflux.downloading.era5 import Request
from sfcflux.downloading.service import Service
from sfcflux.errors import InputError, warn
from sfcflux.files import open_dataset
from sfcflux.files.archives import unpack
from sfcflux.files.readers import is_archive
from sfcflux.files.writing import Target
from sfcflux.files.writing.drafts import stale_drafts
from sfcflux.inputs import PRODUCTS

#: For so many days from its start, a month may still grow at the service.
_STILL_COMING = 90
_NOTE = "sfcflux_download"
#: The parts of a request that may grow. A file is then replaced, since nothing of it is lost.
_GROWING = ("variable", "day", "time")
_IN_WORDS = {
    "area": "another box",
    "variable": "other fields",
    "day": "other days",
    "time": "other hours",
}


def _note_of(path: Path) -> dict[str, Any]:
    """Return a file's request and the names of its companions; nothing if it is no download."""
    try:
        with open_dataset(path) as ds:  # which refuses one that was cut short
            return dict(json.loads(ds.attrs[_NOTE]))
    except (KeyError, ValueError, TypeError):
        return {}


@dataclass
class _Month:
    """The file of a request. Fields that are sums over time come in a companion beside it."""

    request: Request
    path: Path

    def __post_init__(self) -> None:
        note = _note_of(self.path)
        self.older: Request = note.get("request", {})
        self.companions = [
            self.path.with_name(Path(name).name) for name in note.get("companions", [])
        ]

    def is_done(self) -> bool:
        """Return whether all its files are there, and were fetched by this very request."""
        notes = (_note_of(path).get("request") for path in self.companions)
        return self.older == self.request and all(each == self.request for each in notes)

    def objection(self) -> str | None:
        """Return why fetching it would lose something, if it would."""
        if not self.older:
            return "is damaged, or is not a download of sfcflux" if self.path.exists() else None
        lost = [key for key in _GROWING if not {*self.older.get(key, ())} <= {*self.request[key]}]
        lost += ["area"] * (self.older.get("area") != self.request["area"])
        words = " and ".join(_IN_WORDS[key] for key in lost)
        return f"was fetched for {words}, which would be lost" if lost else None

    def _as_answered(self, ds: xr.Dataset) -> Request:
        """Return the request to note. Warn of fields or times that the answer lacks."""
        request, times = self.request, ds.sizes.get("time", 1)
        days = times // len(request["time"])
        asked = (x for x in PRODUCTS["ERA5"].variables if x.download in request["variable"])
        lacking = [x.names[0] for x in asked if ds.keys().isdisjoint(x.names)]
        lacking += ["some of the times"] * (days < len(request["day"]))
        if lacking:
            warn(f"What came for {self.path.name} lacks {', '.join(lacking)}.")
        # The last days may yet come, so they are not noted as done.
        age = pd.Timestamp.now() - pd.Timestamp(f"{request['year'][0]}-{request['month'][0]}")
        return request | {"day": request["day"][:days]} if age.days < _STILL_COMING else request

    def _companion(self, member: Path) -> Path:
        kind = member.stem.rpartition("stepType-")[2]
        return self.path.with_name(f"{self.path.stem}_{kind}.nc")

    def fetch(self, service: Service, *, overwrite: bool) -> None:
        """Download it. Its own file comes last, so that it never stands for a month in part."""
        with Target(self.path, overwrite=overwrite or bool(self.older)).staged() as draft:
            answer = draft.with_name("answer")
            service.retrieve(self.request, answer)
            (first, *others), request = self._members(answer)
            companions = {member: self._companion(member) for member in others}
            note = {"request": request, "companions": [x.name for x in companions.values()]}
            for member in (first, *others):
                with netCDF4.Dataset(member, "a") as file:
                    file.setncattr(_NOTE, json.dumps(note))
            for member, path in companions.items():
                is_ours = path in self.companions or bool(_note_of(path))
                with Target(path, overwrite=overwrite or is_ours).staged() as place:
                    member.rename(place)
            first.rename(draft)
        for path in {*self.companions} - {*companions.values()}:
            if _note_of(path):
                path.unlink()

    def _members(self, answer: Path) -> tuple[list[Path], Request]:
        """Return the netCDF files of an answer, those of instants first, and what they hold."""
        members = [answer]
        try:
            if is_archive(answer, "the answer"):
                (folder := answer.with_name("members")).mkdir()
                unpack(answer, "the answer", folder)
                members = sorted(folder.rglob("*.nc"), key=lambda x: ("instant" not in x.name, x))
            for member in members:
                netCDF4.Dataset(member).close()
            with open_dataset(members) as ds:
                return members, self._as_answered(ds)
        except (InputError, OSError) as error:
            cause = str(error).partition(". ")[0].replace(str(answer), "the answer").rstrip(".")
            raise InputError(
                f"What came for {self.path.name} is not a whole netCDF file ({cause}), and is not "
                "kept. Run the same command again."
            ) from error


def download(
    requests: Sequence[Request], folder: Path, say: Callable[[str], None], *, overwrite: bool
) -> None:
    """Fetch the months that a folder lacks. Any clash with an older file is found beforehand."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, which is made if need be.")
    months = [_Month(x, folder / f"era5_{x['year'][0]}-{x['month'][0]}.nc") for x in requests]
    lacking = [month for month in months if not month.is_done()]
    for month in lacking:
        if not overwrite and (objection := month.objection()):
            raise InputError(
                f"{month.path} {objection}. Choose another folder, or add --overwrite."
            )
    # One of the other months stands for all. Two boxes in one folder could not be opened together.
    others = sorted({*folder.glob("era5_????-??.nc")} - {month.path for month in months})
    for path in others[:1] if lacking and not overwrite else ():
        if _note_of(path).get("request", requests[0])["area"] != requests[0]["area"]:
            raise InputError(f"{path} was fetched for another box. Choose another folder.")
    names = tuple(f".{month.path.stem}" for month in months)
    for draft in [each for each in stale_drafts(folder) if each.name.startswith(names)]:
        shutil.rmtree(draft, ignore_errors=True)
    if lacking:
        service = Service(say)
        folder.mkdir(parents=True, exist_ok=True)
        for number, month in enumerate(lacking, start=1):
            say(f"Fetching {month.path}, {number} of {len(lacking)}. The queue may take hours.")
            month.fetch(service, overwrite=overwrite)
    say(f"Months in {folder}: {len(lacking)} fetched, and {len(months) - len(lacking)} kept.")
