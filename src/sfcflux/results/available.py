"""Which outputs a plan can give, and in what words."""

from collections.abc import Mapping, Sequence

from sfcflux.core.state import OF_EACH_TILE, OF_THE_COVER
from sfcflux.errors import InputError, unknown_name
from sfcflux.planning import Plan
from sfcflux.planning.options import DIRECTED, listed
from sfcflux.results.outputs import (
    ALONG_GRID,
    DEFAULT,
    FLUXES,
    GAPS,
    OF_THE_AIR,
    OF_THE_MEAN_SURFACE,
    OF_THE_PROFILE,
    OF_THE_SKIN,
    OF_THE_SURFACE,
    Output,
)
from sfcflux.schemes.surfaces import SPLIT


def obstacle(plan: Plan, output: str) -> str | None:
    """Return why a plan cannot give an output."""
    directions = "eastward_wind", "eastward_stress", "wind_direction"
    if output in DIRECTED and plan.fields.keys().isdisjoint(directions):
        return (
            f"{output!r} needs the wind's direction, but only its speed is in use. Pass "
            "`wind_direction=`, or `eastward_wind=` and `northward_wind=`."
        )
    if output in OF_THE_SURFACE and plan.model.two_levels:
        return f"Two levels tell nothing of the surface, so there is no {output!r}. Leave it out."
    if output in OF_THE_AIR and not plan.has_air:
        return f"{output!r} needs the air's temperature. Pass `air_temperature=`, or leave it out."
    if output in OF_THE_SKIN and not plan.model.bulk:
        return f"{output!r} needs a surface temperature, which this method does not use."
    skin = plan.options.skin
    tiles = (
        plan.model.tile in ("mean", SPLIT),
        "ice and leads that are solved apart: leave `tile=` out, or pass `tile='mean'`",
    )
    needs = {
        "rib_ice": tiles,
        "rib_water": tiles,
        "cool_skin": (
            plan.model.cool_skin or isinstance(skin, str),
            "a bulk sea temperature with radiation, and `skin='cool'` or no `skin=`",
        ),
        "warm_layer": (skin == "diurnal", "`skin='diurnal'`"),
        "conductive_flux": (plan.model.balance, "`skin=EnergyBalance(...)`"),
        "melt_flux": (plan.model.balance, "`skin=EnergyBalance(...)`"),
        "rain_heat_flux": ("rain_rate" in plan.fields, "a `rain_rate=`"),
    }
    has, what = needs.get(output, (True, ""))
    return None if has else f"The output {output!r} needs {what}. Or leave it out."


def output_names(outputs: object, plans: Sequence[Plan]) -> tuple[str, ...]:
    """Return the names that the option `outputs` stands for, which every plan can give."""
    names = listed(outputs)
    if outputs is None or (len(names) == 1 and isinstance(names[0], str) and names[0] == "all"):
        # What describes the cell is not among "all", which are numbers that a bad point lacks.
        shares = [name for plan in plans for name in plan.options.tile_weights][:1]
        described = {*OF_THE_COVER, *OF_EACH_TILE}
        usual = DEFAULT if outputs is None else [n for n in FLUXES if n not in described]
        split = bool(plans) and all(plan.model.tile == SPLIT for plan in plans)
        table = [*usual, *shares, *OF_EACH_TILE * split]
        return tuple(name for name in table if not any(obstacle(plan, name) for plan in plans))
    if not names:
        raise InputError(
            "`outputs=` is empty. Name some, such as `outputs=['rib', 'shf']`, or 'all'."
        )
    for name in names:
        if not isinstance(name, str) or name not in FLUXES:
            raise unknown_name("output", name, FLUXES)
        for plan in plans:
            if reason := obstacle(plan, name):
                raise InputError(reason)
    return tuple(dict.fromkeys(map(str, names)))


def output_table(plans: Sequence[Plan], *, of_cells: bool = True) -> Mapping[str, Output]:
    """Return the outputs' metadata, in the words that suit some plans."""
    table = FLUXES | {GAPS.name: GAPS}
    if any(plan.found.grid_axes for plan in plans):
        table |= ALONG_GRID
    if of_cells and any(plan.model.tile == SPLIT for plan in plans):
        table |= OF_THE_MEAN_SURFACE
    if all(plan.model.method.known_fluxes for plan in plans):
        measured = ("cd",) if all(plan.model.wind_gives_z0 for plan in plans) else ()
        table |= {name: output for name, output in OF_THE_PROFILE.items() if name not in measured}
    return table
