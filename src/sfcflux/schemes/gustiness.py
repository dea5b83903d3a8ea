"""The convective gust, which keeps heat flowing in calm, unstable air."""

from dataclasses import dataclass, field, fields
from typing import Any

from sfcflux.parameters import checked, use_python_numbers


def _optional() -> Any:
    """Return a parameter that is off at 0, and is then left out of the provenance."""
    return field(default=0.0, metadata={"optional": True})


@dataclass(frozen=True, kw_only=True, repr=False)
class Gustiness:
    """A gust of c w*, added to the wind in quadrature where the buoyancy flux B is upward.

    Parameters
    ----------
    coefficient
        c. The default is the ECMWF model's; COARE has 1.2.
    mixed_layer_height
        zi [m] in w* = (B zi)^(1/3). COARE has 600 m.
    minimum_wind
        A weaker wind is raised to this [m/s] before the gust is added. NCAR has 0.5 m/s.
    stable_gust
        The gust [m/s] where B is not upward. COARE has 0.2 m/s.

    References
    ----------
    Beljaars (1995), Q. J. R. Meteorol. Soc. 121, 255, doi:10.1002/qj.49712152203.

    Examples
    --------
    >>> Gustiness(coefficient=1.2, mixed_layer_height=600)
    Gustiness(coefficient=1.2, mixed_layer_height=600)
    """

    coefficient: float = 1.0
    mixed_layer_height: float = 1000.0
    minimum_wind: float = _optional()
    stable_gust: float = _optional()

    def __post_init__(self) -> None:
        use_python_numbers(self)
        for name in (parameter.name for parameter in fields(self)):
            checked(f"Gustiness({name}=)", getattr(self, name), zero=name != "mixed_layer_height")

    def __repr__(self) -> str:
        shown = (f.name for f in fields(self) if getattr(self, f.name) or not f.metadata)
        return f"Gustiness({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def in_words(gust: Gustiness | None) -> str:
    """Describe a gust, or its absence."""
    parts = []
    if gust and gust.coefficient:
        parts.append(f"a gust of {gust.coefficient:g} w* over {gust.mixed_layer_height:g} m")
    if gust and gust.stable_gust:
        parts.append(f"{gust.stable_gust:g} m/s in stable air")
    if gust and gust.minimum_wind:
        parts.append(f"a least wind of {gust.minimum_wind:g} m/s")
    return ", ".join(parts) or "no gust"
