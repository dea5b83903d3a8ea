"""What each file says of all its values: their site, their time zone, and the model's run."""

import re
from collections.abc import Hashable
from contextlib import suppress

import pandas as pd
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, is_latitude, text
from sfcflux.errors import InputError, warn
from sfcflux.files.labels import bare, is_position, is_station

#: The key in a Dataset's encoding under which a table's reader leaves its site and time zone.
STATED = "sfcflux_stated"
#: The global attributes in which CMIP and CORDEX name the model and its run.
_RUN = ("source_id", "model_id", "driving_source_id", "driving_model_id", "variant_label")
#: Networks such as ARM use these for the instruments of one site.
_INSTRUMENT = ("platform", "platformid")
#: A site's position [degrees] may be rounded or surveyed anew by this much.
_SAME_SITE = 0.01
_ANGLES = {"latitude": find_latitude, "longitude": find_longitude}
#: What any two loggers have in common, even if they measure different things on one tower.
_HOUSEKEEPING = re.compile(r"record|batt|ptemp|panel", re.I)


class Provenance:
    """What the latest file to state each thing has stated: of each variable, and (None) of any."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str, Hashable], tuple[str, str, set[str]]] = {}

    def compare(self, ds: xr.Dataset, file: str, times: int) -> None:
        """Refuse a series of two sites, and clocks that may differ. Warn of other mixtures."""
        measured = [name for name in ds.data_vars if not _HOUSEKEEPING.match(str(name))]
        # Different variables of two stations that are coordinates are refused with those.
        scalars = [(n, v.attrs) for n, v in ds.coords.variables.items() if not v.ndim]
        is_labelled = any(is_station(*each) or is_position(*each) for each in scalars)
        stated = _stated(ds, times)
        # A station that keeps its name may move.
        names = {v.lower() for k, (v, of) in stated.items() if of == "site" and k not in _ANGLES}
        for key, (value, whole) in stated.items():
            for name in [*(measured if whole == "site" else ()), None]:
                before, other, known = self._latest.get((key, name), (value, file, names))
                self._latest[key, name] = value, file, names
                may_differ = key in _INSTRUMENT or (key in {*_ANGLES, "location"} and names & known)
                if may_differ or _same(key, value, before):
                    continue
                found = f"{other} has the {key} {before!r}, but {file} has {value!r}."
                if whole == "zone":
                    raise InputError(
                        f"{found} State each table's offset in a line above its header, as in "
                        "'# timezone: UTC+1', or open them separately."
                    )
                if name is not None:
                    raise InputError(
                        f"{found} Both hold {name!r}, which would become one series. Open each "
                        "site by itself; if they are one, name one station in both<python>, or "
                        "join them with xarray.concat</python>."
                    )
                if not is_labelled or whole != "site":
                    warn(f"{found} They are joined as if of one {whole}. Open each by itself.")


def _stated(ds: xr.Dataset, times: int) -> dict[str, tuple[str, str]]:
    """Return each statement, and what it tells apart."""
    site = dict(ds.encoding.get(STATED, {}))
    zone = site.pop("time zone", "")
    labels = {n: v for n, v in ds.coords.variables.items() if is_station(n, v.attrs)}
    for name, label in labels.items():
        # Stations along a dimension of their own are compared as a grid is.
        if name not in ds.indexes and len(distinct := pd.unique(label.values.ravel())) == 1:
            site[bare(name)] = distinct.astype(str)[0]
    if not labels:
        site |= {bare(k): v for k, v in ds.attrs.items() if is_station(k, {})}
    for kind, find in _ANGLES.items():  # the position of a single time is a point of a track
        if times > 1 and (angle := find(ds)) is not None and not angle.ndim and angle.notnull():
            site[kind] = f"{float(angle):g}"
    # One network's "Site" is another's "Station", and "lat" is "latitude".
    found = {}
    for key, value in site.items():
        usual = re.sub(r"^(station|stn)", "site", key)
        if is_position(key, {}):
            usual = "latitude" if is_latitude(key, {}) else "longitude"
        found[key if usual in site else usual] = str(value).strip(), "site"
    if "experiment_id" in ds.attrs or "variant_label" in ds.attrs:
        found |= {key: (text(ds, key), "run") for key in _RUN}
    found["time zone"] = zone, "zone"
    return {key: statement for key, statement in found.items() if statement[0]}


def _same(key: str, ours: str, theirs: str) -> bool:
    if ours != theirs and is_position(key, {}):
        with suppress(ValueError):
            apart = float(ours.replace(",", ".")) - float(theirs.replace(",", "."))
            return abs((apart + 180) % 360 - 180) <= _SAME_SITE
    return ours.casefold() == theirs.casefold()
