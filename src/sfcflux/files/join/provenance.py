"""What each file says of all its values: their site, their time zone, and the model's run."""

from contextlib import suppress

import xarray as xr

from sfcflux.cf import text
from sfcflux.errors import warn
from sfcflux.files.labels import bare, is_position, is_station

#: The key in a Dataset's encoding under which a table's reader leaves its site and time zone.
STATED = "sfcflux_stated"
#: The global attributes in which CMIP and CORDEX name the model and its run.
_RUN = ("source_id", "model_id", "driving_source_id", "driving_model_id", "variant_label")
#: Networks such as ARM use these for the instruments of one site.
_INSTRUMENT = ("platform", "platformid")
#: A site's position [degrees] may be rounded or surveyed anew by this much.
_SAME_SITE = 0.01


class Provenance:
    """What the latest file to state each thing has stated."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[str, str]] = {}

    def compare(self, ds: xr.Dataset, file: str) -> None:
        """Warn of a file that states something else than a file before it."""
        for key, (value, whole) in _stated(ds).items():
            before, other = self._latest.get(key, (value, file))
            self._latest[key] = value, file
            if not _same(key, value, before):
                warn(
                    f"{other} has the {key} {before!r}, but {file} has {value!r}. They are joined "
                    f"as if of one {whole}. Open each {whole} by itself."
                )


def _stated(ds: xr.Dataset) -> dict[str, tuple[str, str]]:
    """Return each statement, and what it tells apart."""
    is_model = "experiment_id" in ds.attrs or "variant_label" in ds.attrs
    found = {key: (text(ds, key), "run") for key in _RUN if is_model}
    # A station that is a coordinate is compared as one.
    if not any(is_station(name, coord.attrs) for name, coord in ds.coords.variables.items()):
        for key, value in ds.attrs.items():
            if is_station(key, {}) and bare(key) not in _INSTRUMENT:
                found[bare(key)] = str(value).strip(), "site"
    for key, value in ds.encoding.get(STATED, {}).items():
        found[key] = value, "zone" if key == "time zone" else "site"
    return {key: statement for key, statement in found.items() if statement[0]}


def _same(key: str, ours: str, theirs: str) -> bool:
    if is_position(key, {}):
        with suppress(ValueError):
            return abs(float(ours) - float(theirs)) <= _SAME_SITE
    return ours.casefold() == theirs.casefold()
