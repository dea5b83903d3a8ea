"""The values of the option `kb_inverse`: laws for ln(z0/z0h), whatever gives z0."""

from dataclasses import replace

from sfcflux.formulas import roughness as laws
from sfcflux.schemes.roughness import SCHEMES, Roughness

KB_INVERSE = {
    scheme.name: scheme
    for scheme in (
        replace(SCHEMES["land"], name="zilitinkevich1995", summary="0.1 k √Re", z0=None),
        Roughness(
            name="chen2009",
            covers=("land",),
            summary="k C √Re, with C = 10^(-0.4 z0/0.07 m)",
            reference="Chen and Zhang (2009), Geophys. Res. Lett. 36, L10404",
            z0h=laws.chen_z0h,
        ),
        Roughness(
            name="thom1972",
            covers=("land",),
            summary="6.2 k u*^(1/3), with u* in m/s",
            reference="Thom (1972), Q. J. R. Meteorol. Soc. 98, 124",
            z0h=laws.thom_z0h,
        ),
        replace(
            SCHEMES["snow"],
            name="andreas1987",
            summary="A quadratic in ln Re, and another for moisture",
            z0=None,
        ),
        Roughness(
            name="smeets2008",
            covers=("ice", "land"),
            summary="-1.5 + 0.2 ln Re + 0.11 ln² Re",
            reference="Smeets and van den Broeke (2008), Boundary-Layer Meteorol. 128, 339",
            z0h=laws.smeets_z0h,
        ),
    )
}


def constant_kb_inverse(value: float) -> Roughness:
    """Return the scheme of a number."""
    name, covers = f"kB^-1 = {value:g}", ("ocean", "ice", "land")
    return Roughness(name=name, covers=covers, z0h=laws.fixed_ratio_z0h, kb_inverse=value)
