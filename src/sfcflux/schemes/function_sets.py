"""The published sets of stability functions."""

from dataclasses import dataclass, replace
from math import inf

from sfcflux.constants import VON_KARMAN
from sfcflux.formulas import stability_functions as shapes
from sfcflux.formulas.stability_functions import Function, Shape


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionSet:
    """The functions of one paper, for one side of neutral."""

    name: str
    abbreviation: str
    momentum: Shape
    heat: Shape
    #: phi_m; phi_h, as the manual prints them.
    formula: str
    reference: str
    #: The largest |ζ| of the data behind the fit.
    data_range: float = inf
    # A stable set also fixes these for the unstable side, or C_H would jump at neutral.
    prandtl: float = 1.0
    von_karman: float = VON_KARMAN
    unstable: str = "dyer1974"
    #: The ζ at which the solution is held, for a fit that means nothing beyond it.
    cap: float = inf
    #: The (gamma, zeta_a) that the universal formula takes by default.
    universal: tuple[float, float] | None = None
    #: For a user's set: ψ_m and ψ_h as they were written, or None for one that was not given.
    as_written: tuple[Function | None, Function | None] | None = None


@dataclass(frozen=True, repr=False)
class BothSides:
    """A stable set with an unstable one. A user gets one from `stability_functions`."""

    _stable: FunctionSet
    _unstable: FunctionSet


def _by_name(*sets: FunctionSet) -> dict[str, FunctionSet]:
    return {entry.name: entry for entry in sets}


_DYER = "Dyer (1974), Boundary-Layer Meteorol. 7, 363"
_BUSINGER = "Businger et al. (1971), J. Atmos. Sci. 28, 181"
_HOGSTROM = "Högström (1988), Boundary-Layer Meteorol. 42, 55"
ZILITINKEVICH_ESAU = "Zilitinkevich and Esau (2007), Boundary-Layer Meteorol. 125, 193"
_BUDGET = FunctionSet(
    name="zilitinkevich2013",
    abbreviation="ZEKRE13",
    momentum=shapes.polynomial(4),
    heat=shapes.BUDGET_HEAT,
    formula="1 + 4ζ; Pr0 (1 + 4ζ)(1 + 4ζ + ζ²)/(1 + 3.55ζ)",
    reference="Zilitinkevich et al. (2013), Boundary-Layer Meteorol. 146, 341",
    prandtl=0.8,
    universal=(1.81, 7.66),
)
_QNSE_CAP = 2.3

STABLE_SETS = _by_name(
    FunctionSet(
        name="gryanik2020",
        abbreviation="GLGS20",
        momentum=shapes.GRYANIK_MOMENTUM,
        heat=shapes.GRYANIK_HEAT,
        formula="1 + 5ζ/(1 + 0.3ζ)^(2/3); Pr0 (1 + 5ζ/(1 + 0.4ζ))",
        reference="Gryanik, Lüpkes, Grachev and Sidorenko (2020), J. Atmos. Sci. 77, 2687",
        data_range=100,
        prandtl=0.98,
        universal=(3.62, 7.25),
    ),
    FunctionSet(
        name="grachev2007",
        abbreviation="G07",
        momentum=shapes.GRACHEV_MOMENTUM,
        heat=shapes.GRACHEV_HEAT,
        formula="1 + 6.5ζ (1 + ζ)^(1/3)/(1.3 + ζ); 1 + 5ζ (1 + ζ)/(1 + 3ζ + ζ²)",
        reference="Grachev et al. (2007), Boundary-Layer Meteorol. 124, 315",
        data_range=100,
        universal=(2.92, 3.6),
    ),
    FunctionSet(
        name="beljaars1991",
        abbreviation="BH91",
        momentum=shapes.holtslag(1, 0.667),
        heat=shapes.beljaars_heat(1, 0.667),
        formula="1 + ζ (1 + G); 1 + ζ ((1 + 2ζ/3)^(1/2) + G), G = 0.667 (6 - 0.35ζ) exp(-0.35ζ)",
        reference="Beljaars and Holtslag (1991), J. Appl. Meteorol. 30, 327",
        data_range=10,
        universal=(2.04, 3.4),
    ),
    FunctionSet(
        name="cheng2005",
        abbreviation="CB05",
        momentum=shapes.cheng(6.1, 2.5),
        heat=shapes.cheng(5.3, 1.1),
        formula="ψ = -a ln(ζ + (1 + ζ^b)^(1/b)), (a, b) = (6.1, 2.5); (5.3, 1.1)",
        reference="Cheng and Brutsaert (2005), Boundary-Layer Meteorol. 114, 519",
        data_range=5,
        universal=(2.28, 4.5),
    ),
    FunctionSet(
        name="holtslag1988",
        abbreviation="HB88",
        momentum=shapes.holtslag(0.7, 0.75),
        heat=shapes.holtslag(0.7, 0.75),
        formula="both 1 + ζ (0.7 + 0.75 (6 - 0.35ζ) exp(-0.35ζ))",
        reference="Holtslag and de Bruin (1988), J. Appl. Meteorol. 27, 689",
        data_range=10,
        universal=(2.14, 4.0),
    ),
    FunctionSet(
        name="edson2013",
        abbreviation="E13",
        momentum=shapes.holtslag(0.7, 0.75),
        heat=shapes.beljaars_heat(1, 0.667),
        formula="that of HB88; that of BH91. COARE 3.5 and 3.6 have this pair",
        reference="Edson et al. (2013), J. Phys. Oceanogr. 43, 1589",
        data_range=10,
        unstable="grachev2000",
    ),
    FunctionSet(
        name="dyer1974",
        abbreviation="BD",
        momentum=shapes.polynomial(5),
        heat=shapes.polynomial(5),
        formula="both 1 + 5ζ",
        reference=_DYER,
        data_range=1,
        universal=(4.42, 2.5),
    ),
    FunctionSet(
        name="large1982",
        abbreviation="LP82",
        momentum=shapes.polynomial(7),
        heat=shapes.polynomial(7),
        formula="both 1 + 7ζ",
        reference="Large and Pond (1982), J. Phys. Oceanogr. 12, 464",
        data_range=1,
    ),
    FunctionSet(
        name="businger1971",
        abbreviation="B71",
        momentum=shapes.polynomial(4.7),
        heat=shapes.polynomial(4.7 / 0.74),
        formula="1 + 4.7ζ; Pr0 + 4.7ζ",
        reference=_BUSINGER,
        data_range=1,
        prandtl=0.74,
        von_karman=0.35,
        unstable="businger1971",
    ),
    FunctionSet(
        name="hogstrom1988",
        abbreviation="H88",
        momentum=shapes.polynomial(6),
        heat=shapes.polynomial(7.8 / 0.95),
        formula="1 + 6ζ; Pr0 + 7.8ζ",
        reference=_HOGSTROM,
        data_range=1,
        prandtl=0.95,
        unstable="hogstrom1988",
    ),
    FunctionSet(
        name="webb1970",
        abbreviation="W70",
        momentum=shapes.level_off(shapes.polynomial(5), 1),
        heat=shapes.level_off(shapes.polynomial(5), 1),
        formula="both 1 + 5 min(ζ, 1)",
        reference="Webb (1970), Q. J. R. Meteorol. Soc. 96, 67",
    ),
    FunctionSet(
        name="zilitinkevich2007_gradient",
        abbreviation="ZE07-I",
        momentum=shapes.polynomial(5),
        heat=shapes.polynomial(4, 1.25),
        formula="1 + 5ζ; Pr0 (1 + 4ζ + 1.25ζ²)",
        reference=ZILITINKEVICH_ESAU,
        prandtl=0.85,
        universal=(1.80, 10),
    ),
    FunctionSet(
        name="zilitinkevich2007_profile",
        abbreviation="ZE07-II",
        momentum=shapes.power_law(6.44, 5 / 6),
        heat=shapes.power_law(5.2, 4 / 5),
        formula="ψ = -6.44 ζ^(5/6); -5.2 ζ^(4/5)",
        reference=ZILITINKEVICH_ESAU,
        prandtl=0.85,
        universal=(4.64, 14.6),
    ),
    _BUDGET,
    replace(
        _BUDGET,
        name="zilitinkevich2013_adjusted",
        abbreviation="ZEKRE13a",
        prandtl=0.7,
        universal=(1.71, 11.3),
    ),
    FunctionSet(
        name="sukoriansky2008",
        abbreviation="QNSE",
        momentum=shapes.level_off(shapes.QNSE_MOMENTUM, _QNSE_CAP),
        heat=shapes.level_off(shapes.QNSE_HEAT, _QNSE_CAP),
        formula="1 + 2.25ζ - 0.4ζ²; Pr0 (1 + 2ζ + 0.7ζ (ζ - 0.5)⁴); constant past 2.3",
        reference="Sukoriansky (2008), report on a WRF Developmental Testbed Center visit",
        data_range=_QNSE_CAP,
        prandtl=0.71,
        cap=_QNSE_CAP,
        universal=(1.34, 2.12),
    ),
)

UNSTABLE_SETS = _by_name(
    FunctionSet(
        name="dyer1974",
        abbreviation="Dyer, BD",
        momentum=shapes.kansas_momentum(16),
        heat=shapes.kansas_heat(16),
        formula="(1 - 16ζ)^(-1/4); Pr0 (1 - 16ζ)^(-1/2)",
        reference=_DYER,
        data_range=2,
    ),
    FunctionSet(
        name="businger1971",
        abbreviation="B71",
        momentum=shapes.kansas_momentum(15),
        heat=shapes.kansas_heat(9),
        formula="(1 - 15ζ)^(-1/4); Pr0 (1 - 9ζ)^(-1/2)",
        reference=_BUSINGER,
        data_range=2,
    ),
    FunctionSet(
        name="hogstrom1988",
        abbreviation="H88",
        momentum=shapes.kansas_momentum(19.3),
        heat=shapes.kansas_heat(11.6),
        formula="(1 - 19.3ζ)^(-1/4); Pr0 (1 - 11.6ζ)^(-1/2)",
        reference=_HOGSTROM,
        data_range=2,
    ),
    FunctionSet(
        name="grachev2000",
        abbreviation="G00",
        momentum=shapes.convective_blend(shapes.kansas_momentum(15), 10.15),
        heat=shapes.convective_blend(shapes.kansas_heat(15), 34.15),
        formula="the forms above with 15, blended into (1 - cζ)^(-1/3), c = 10.15; 34.15",
        reference="Grachev, Fairall and Bradley (2000), Boundary-Layer Meteorol. 94, 495",
    ),
)
