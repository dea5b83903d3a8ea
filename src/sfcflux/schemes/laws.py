"""The roughness laws that are compiled into the solver."""

from sfcflux.formulas import charnock
from sfcflux.formulas import neutral_coefficients as neutral
from sfcflux.formulas import roughness as laws
from sfcflux.schemes.kb_inverse import KB_INVERSE
from sfcflux.schemes.roughness import SCHEMES

_NAMED = (
    law
    for scheme in (*SCHEMES.values(), *KB_INVERSE.values())
    for law in (*scheme.lengths, scheme.charnock_from)
    if callable(law)
)
#: Every law that a scheme names. The solver knows it by its place here.
LAWS = (
    *dict.fromkeys(_NAMED),
    laws.fixed_ratio_z0h,
    laws.steep_waves_z0,
    charnock.coare30_waves,
    charnock.coare36_waves,
)
#: The laws with a bend or a jump in u*, with which the solver must end on a smaller step.
KINKED = frozenset(
    {
        *(laws.coare35_z0, laws.coare35_z0h, laws.coare30_z0h, laws.snow_z0h, laws.snow_z0q),
        *(neutral.ncar_z0, neutral.smith_z0, neutral.large_pond_z0, neutral.andreas_z0),
        *(neutral.liu_z0h, neutral.liu_z0q),
    }
)
