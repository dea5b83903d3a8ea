"""The convective gust, which keeps heat flowing in calm, unstable air."""

from dataclasses import dataclass

from sfcflux.parameters import checked


@dataclass(frozen=True, kw_only=True)
class Gustiness:
    """A gust of c w*, added to the wind in quadrature where the buoyancy flux B is upward.

    Parameters
    ----------
    coefficient
        c. The default is the ECMWF model's; COARE has 1.2.
    mixed_layer_height
        zi [m] in w* = (B zi)^(1/3). COARE has 600 m.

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

    def __post_init__(self) -> None:
        checked("Gustiness(coefficient=)", self.coefficient, zero=True)
        checked("Gustiness(mixed_layer_height=)", self.mixed_layer_height)
