"""The roughness schemes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeAlias

from sfcflux.errors import InputError
from sfcflux.formulas import Values, charnock, sea_ice
from sfcflux.formulas import neutral_coefficients as neutral
from sfcflux.formulas import roughness as laws
from sfcflux.parameters import checked, use_python_numbers
from sfcflux.schemes.vegetation import GARRATT

#: The three roughness lengths, as inputs, as outputs and as fields of a `Roughness`.
LENGTHS = ("z0", "z0h", "z0q")
#: A formula whose parameters are among those that `core.state.Ground` lists. It may be written
#: in `formulas` or here. Mark it `@kinked` if it bends or jumps in u*.
Law: TypeAlias = Callable[..., Values]
#: A roughness length: a law, metres, or the name of the input that holds it.
Length: TypeAlias = Law | float | str


@dataclass(frozen=True, kw_only=True)
class Canopy:
    """A forest or a city, whose roughness and displacement change with stability.

    Pass it as ``roughness=``. Heights are then above the ground, and must exceed the canopy's.

    Parameters
    ----------
    height
        Of the trees or buildings [m].
    z0, displacement
        In neutral air [m]; by default 0.08 and 2/3 of the height.
    unstable_coefficient
        C in z0 (1 + C (-height/(k L))^(1/3)). The source gives both 1.15 and 1.24.

    References
    ----------
    Zilitinkevich et al. (2008), Boundary-Layer Meteorol. 129, 179, doi:10.1007/s10546-008-9307-9.

    Examples
    --------
    >>> Canopy(height=25).z0
    2.0
    """

    height: float
    z0: float | None = None
    displacement: float | None = None
    unstable_coefficient: float = 1.15

    def __post_init__(self) -> None:
        use_python_numbers(self)
        height = checked("Canopy(height=)", self.height)
        checked("Canopy(unstable_coefficient=)", self.unstable_coefficient, zero=True)
        for name, share in (("z0", 0.08), ("displacement", 2 / 3)):
            value = share * height if getattr(self, name) is None else getattr(self, name)
            if checked(f"Canopy({name}=)", value, zero=name != "z0") >= height:
                raise InputError(
                    f"Canopy({name}={value}) must be less than its height, {height} m."
                )
            object.__setattr__(self, name, float(value))


@dataclass(frozen=True, kw_only=True)
class Roughness:
    """One way to find z0, or z0h and z0q, or all three."""

    name: str
    #: The kinds of surface that it is meant for: "ocean", "ice" or "land".
    covers: tuple[str, ...]
    summary: str = ""
    reference: str = ""
    #: None leaves a length to another option, to the Dataset, or to the default of the surface.
    z0: Length | None = None
    z0h: Length | None = None
    #: It is z0h unless it is given.
    z0q: Length | None = None
    #: ln(z0/z0h), where that is a constant.
    kb_inverse: float | None = None
    #: Charnock's coefficient. Where it varies, a typical one, from which the solver starts.
    charnock: float = 0.0
    #: A law of the wind or the waves that gives it, or the name of the input that holds it.
    charnock_from: Law | str | None = None
    canopy: Canopy | None = None
    #: Whether it gives the drag of a whole cell, with floes' edges and the water between them.
    form_drag: bool = False
    #: The z0 [m] of that water, if the scheme has its own.
    water_z0: float | None = None
    #: Once a call has decided all three lengths, the scheme or the input that gives each.
    origins: tuple[str, ...] = ()
    #: Whether its z0 is then a mere guess, which is flagged.
    assumed: bool = False

    def __post_init__(self) -> None:
        if self.z0q is None:
            object.__setattr__(self, "z0q", self.z0h)

    @property
    def lengths(self) -> tuple[Length | None, ...]:
        """z0, z0h and z0q."""
        return self.z0, self.z0h, self.z0q

    @property
    def jumps_at_neutral(self) -> bool:
        """Whether a length jumps between unstable and stable air."""
        return any("stable" in arguments(length) for length in self.lengths)


@cache
def arguments(length: Length | None) -> tuple[str, ...]:
    """Return the names of what a length depends on; none unless it is a law."""
    return tuple(inspect.signature(length).parameters) if callable(length) else ()


def follows_flow(length: Length | None) -> bool:
    """Return whether a length must be found together with u* and ζ."""
    return not {"ustar", "z0", "stable"}.isdisjoint(arguments(length))


_EDSON = "Edson et al. (2013), J. Phys. Oceanogr. 43, 1589"
_IFS = "ECMWF, IFS documentation, Part IV: Physical processes"
_CHARNOCK = f"Charnock (1955), Q. J. R. Meteorol. Soc. 81, 639; {_IFS}"
_LUEPKES2012 = "Lüpkes et al. (2012), J. Geophys. Res. 117, D13112"
_ANDREAS1987 = "Andreas (1987), Boundary-Layer Meteorol. 38, 159"
_ZILITINKEVICH1995 = "Zilitinkevich (1995), Air Pollution III, vol. 1, 53"
#: ECMWF's model brings the wind down to 10 m over this z0 [m], wherever its own land is rougher.
OPEN_TERRAIN_Z0 = 0.03
#: The open water of the form-drag schemes has C_DN10 = 1.5e-3.
_WATER_Z0 = float(laws.length_from_neutral_factor(1.5e-3**0.5))

_of_water, _of_ice = partial(Roughness, covers=("ocean",)), partial(Roughness, covers=("ice",))

_SCHEMES = [
    _of_water(
        name="ifs_ocean",
        summary="z0 = 0.11 ν/u* + 0.018 u*²/g; z0h = 0.40 ν/u*; z0q = 0.62 ν/u*",
        reference=_CHARNOCK,
        z0=laws.charnock_z0,
        z0h=laws.ifs_sea_z0h,
        z0q=laws.ifs_sea_z0q,
        charnock=0.018,
    ),
    _of_water(
        name="coare35",
        summary="Charnock's coefficient is 0.0017 min(U10N, 19) - 0.005; "
        "z0h = z0q = min(1.6e-4, 5.8e-5 Re^-0.72)",
        reference=_EDSON,
        z0=laws.coare35_z0,
        z0h=laws.coare35_z0h,
        charnock=0.011,
    ),
    _of_water(
        name="coare36",
        summary="As coare35, with the U10N of the mean wind: without the gust",
        reference=_EDSON,
        z0=laws.coare_z0,
        z0h=laws.coare35_z0h,
        charnock=0.011,
        charnock_from=charnock.coare35_charnock,
    ),
    _of_water(
        name="coare30",
        summary="Charnock's coefficient rises from 0.011 at 10 m/s to 0.018 at 18 m/s; "
        "z0h = z0q = min(1.15e-4, 5.5e-5 Re^-0.6)",
        reference="Fairall et al. (2003), J. Climate 16, 571",
        z0=laws.coare_z0,
        z0h=laws.coare30_z0h,
        charnock=0.011,
        charnock_from=charnock.coare30_charnock,
    ),
    _of_water(
        name="coare_waves",
        summary="Charnock's coefficient from the waves' speed or period, and their height",
        reference=_EDSON,
        z0=laws.coare_z0,
        z0h=laws.coare35_z0h,
        charnock=0.018,
        charnock_from=charnock.coare35_waves,
    ),
    _of_water(
        name="charnock",
        summary="As ifs_ocean, with Charnock's coefficient from the input `charnock`",
        reference=_CHARNOCK,
        z0=laws.charnock_z0,
        z0h=laws.ifs_sea_z0h,
        z0q=laws.ifs_sea_z0q,
        charnock=0.018,
        charnock_from="charnock",
    ),
    _of_water(
        name="ncar",
        summary="1000 C_DN10 = 2.7/V + 0.142 + V/13.09 - 3.15e-10 V⁶, or 2.34 from 33 m/s; "
        "1000 C_HN10/√C_DN10 = 32.7, or 18.0 if stable; 34.6 for moisture",
        reference="Large and Yeager (2009), Clim. Dyn. 33, 341",
        z0=neutral.ncar_z0,
        z0h=neutral.ncar_z0h,
        z0q=neutral.NCAR_Z0Q,
    ),
    _of_water(
        name="andreas2015",
        summary="u* = 0.239 + 0.0433 (y + √(0.12 y² + 0.181)), y = V - 8.271; z0h and z0q are "
        "(ν/u*) a Re^b in eight ranges of Re",
        reference="Andreas, Mahrt and Vickers (2015), Q. J. R. Meteorol. Soc. 141, 642; "
        "Liu, Katsaros and Businger (1979), J. Atmos. Sci. 36, 1722",
        z0=neutral.andreas_z0,
        z0h=neutral.liu_z0h,
        z0q=neutral.liu_z0q,
    ),
    _of_water(
        name="smith1980",
        summary="1000 C_DN10 = 0.61 + 0.063 max(V, 6); 1000 C_HN10 = 1.0; 1.2 for moisture",
        reference="Smith (1980), J. Phys. Oceanogr. 10, 709",
        z0=neutral.smith_z0,
        z0h=neutral.smith_z0h,
        z0q=neutral.smith_z0q,
    ),
    _of_water(
        name="smith1988",
        summary="z0 = 0.11 ν/u* + 0.011 u*²/g; scalars as smith1980",
        reference="Smith (1988), J. Geophys. Res. 93, 15467",
        z0=laws.charnock_z0,
        z0h=neutral.smith_z0h,
        z0q=neutral.smith_z0q,
        charnock=0.011,
    ),
    _of_water(
        name="large_pond",
        summary="1000 C_DN10 = 1.2 below 11 m/s, else 0.49 + 0.065 V; 1000 C_HN10 = 1.13, or 0.66 "
        "if stable; 1.15 or 1.0 for moisture",
        reference="Large and Pond (1981), J. Phys. Oceanogr. 11, 324; "
        "Large and Pond (1982), J. Phys. Oceanogr. 12, 464",
        z0=neutral.large_pond_z0,
        z0h=neutral.large_pond_z0h,
        z0q=neutral.large_pond_z0q,
    ),
    _of_water(
        name="smooth",
        summary="Smooth flow: z0 = 0.11 ν/u*; scalars as ifs_ocean",
        reference="Garratt (1992), The Atmospheric Boundary Layer",
        z0=laws.smooth_z0,
        z0h=laws.ifs_sea_z0h,
        z0q=laws.ifs_sea_z0q,
    ),
    _of_ice(
        name="ifs_ice",
        summary="z0 = max(1, 0.93 (1 - A) + 6.05 exp(-17 (A - 0.5)²)) mm; z0h = z0q = 1 mm",
        reference=_IFS,
        z0=sea_ice.ifs_ice_z0,
        z0h=1e-3,
    ),
    _of_ice(
        name="cice",
        summary="z0 = z0h = z0q = 0.5 mm",
        reference="Jordan, Andreas and Makshtas (1999), J. Geophys. Res. 104, 7785",
        z0=5e-4,
        z0h=5e-4,
    ),
    _of_ice(
        name="andreas2010",
        summary="Winter pack ice: z0 = 0.135 ν/u* + 2.3e-4 tanh(13 u*)³; scalars as snow",
        reference=f"Andreas et al. (2010), J. Hydrometeorol. 11, 87; {_ANDREAS1987}",
        z0=laws.winter_ice_z0,
        z0h=laws.snow_z0h,
        z0q=laws.snow_z0q,
    ),
    _of_ice(
        name="luepkes2012",
        summary="Form drag: 1000 C_DN10 = 1.5 (1 - A) + 1.6 A + 3.67 A (1 - A)",
        reference=_LUEPKES2012,
        z0=sea_ice.luepkes2012_z0,
        form_drag=True,
        water_z0=_WATER_Z0,
    ),
    _of_ice(
        name="luepkes2012_full",
        summary="As luepkes2012, with the freeboard and the floes' length as functions of A",
        reference=_LUEPKES2012,
        z0=sea_ice.luepkes2012_full_z0,
        form_drag=True,
        water_z0=_WATER_Z0,
    ),
    _of_ice(
        name="luepkes2015",
        summary="Form drag 3.46e-3 A (1 - A)^1.4 and its share in heat transfer, on ice with "
        "z0 = 0.69 mm and z0h = 0.2 z0",
        reference="Lüpkes and Gryanik (2015), J. Geophys. Res. Atmos. 120, 552",
        z0=sea_ice.luepkes2015_z0,
        z0h=sea_ice.luepkes2015_z0h,
        form_drag=True,
    ),
    _of_ice(
        name="andreas2010_marginal",
        summary="Summer and marginal ice: 1000 C_DN10 = 1.5 + 2.233 A - 2.333 A²",
        reference="Andreas et al. (2010), Q. J. R. Meteorol. Soc. 136, 927",
        z0=sea_ice.marginal_ice_z0,
        form_drag=True,
        water_z0=_WATER_Z0,
    ),
    Roughness(
        name="snow",
        covers=("ice", "land"),
        summary="z0 = 1 mm; ln(z0h/z0) and ln(z0q/z0) are quadratics in ln Re",
        reference=_ANDREAS1987,
        z0=1e-3,
        z0h=laws.snow_z0h,
        z0q=laws.snow_z0q,
    ),
    Roughness(
        name="land",
        covers=("land",),
        summary="z0 = 0.1 m; ln(z0/z0h) = 0.1 k √Re; z0q = z0h",
        reference=_ZILITINKEVICH1995,
        z0=0.1,
        z0h=laws.land_z0h,
    ),
    Roughness(
        name="open_terrain",
        covers=("land",),
        summary=f"z0 = {OPEN_TERRAIN_Z0} m, for which ECMWF gives its 10 m wind; scalars as land",
        reference=_ZILITINKEVICH1995,
        z0=OPEN_TERRAIN_Z0,
        z0h=laws.land_z0h,
    ),
]

_SCHEMES += [
    Roughness(
        name=name,
        covers=("land",),
        summary=f"z0 = {z0:g} m ({site})",
        reference="Garratt (1992), The Atmospheric Boundary Layer, Table A6",
        z0=z0,
    )
    for name, z0, site in GARRATT
]
SCHEMES = {scheme.name: scheme for scheme in _SCHEMES}


def constant(z0: float) -> Roughness:
    """Return the scheme of a number."""
    return Roughness(name=f"{z0:g} m", covers=("ocean", "ice", "land"), z0=z0)


def over_canopy(canopy: Canopy) -> Roughness:
    """Return the scheme of a canopy."""
    assert canopy.z0 is not None
    return Roughness(
        name=repr(canopy),
        covers=("land",),
        reference="Zilitinkevich et al. (2008), Boundary-Layer Meteorol. 129, 179",
        z0=canopy.z0,
        canopy=canopy,
    )
