"""The roughness laws that are compiled into the solver."""

from sfcflux.formulas import charnock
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
