"""Whether a relative humidity refers to water or, below 0 °C, to ice.

At -20 °C the two differ by 22 %.
"""

import re
from dataclasses import replace

import xarray as xr

from sfcflux.cf import text
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.search import Search

_WATER, _ICE = "relative_humidity", "relative_humidity_over_ice"
_RELATIVE_TO = r"(respect to|regard to|w[./]?r[./]?t\.?|over|relative to)[ _](liquid[ _])?"
#: Words on ice that name a place, or that deny it.
_NO_PHASE = re.compile(
    r"\bice[ _-](shel|sheet|cap|floe|field|stream|cover|free|and (land|sea|ocean))"
    r"|\b(not|never|uncorrected)\b[^,.;]*?ice\b"
)


def _stated(data: xr.DataArray) -> str | None:
    """Return the input that a variable's description makes it. A rule for both phases means ice."""
    words = "; ".join(text(data, key) for key in ("long_name", "comment", "description")).lower()
    words = _NO_PHASE.sub("", words)
    if re.search(_RELATIVE_TO + r"ice|\(ice\)|ice saturation", words):
        return _ICE
    return _WATER if re.search(_RELATIVE_TO + "(water|liquid)", words) else None


def with_stated_phase(search: Search, chosen: dict[str, Candidate]) -> dict[str, Candidate]:
    """Return the chosen humidity as the input that its description calls for. Note a guess."""
    input, candidate = next(iter(chosen.items()), ("", None))
    if input not in (_WATER, _ICE) or candidate is None:
        return chosen
    notes, name, stated = search.notes, candidate.name, _stated(candidate.data)
    if candidate.found_by is FoundBy.KEYWORD:
        if stated not in (None, input) and not candidate.is_user_array:
            notes.warn(f"{name!r} describes itself as {stated}. Pass `{stated}={name!r}`.")
    elif stated not in (None, input):
        del search.chosen[input]
        search.chosen[stated] = replace(candidate, input=stated)
        return {stated: search.chosen[stated]}
    # Stations report over water, by the WMO's rule. Models differ, and CF's name leaves it open.
    elif not stated and (
        candidate.found_by is FoundBy.STANDARD_NAME or (input == _ICE and candidate.record)
    ):
        notes.if_freezing = (
            f"In air below 0 °C, {name!r} is taken to be relative to "
            f"{('ice' if input == _ICE else 'water')}, which the file does not confirm. Settle it "
            f"with `{_WATER}={name!r}` or `{_ICE}={name!r}`."
        )
        notes.add(notes.if_freezing)
    return chosen
