"""Products whose heights count partly from the displacement height, and partly from the ground."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import HEIGHT_OF
from sfcflux.inputs.fields import Field, Fields
from sfcflux.inputs.pointwise import derived
from sfcflux.inputs.search import Search


def count_heights_from_ground(levels: Sequence[tuple[Search, Fields]]) -> None:
    """Make all heights count from the ground, and add the displacement to the first level.

    MERRA-2's 2 m and 10 m are above its displacement height, and so need none; its 50 m and its
    lowest model level are above the ground.
    """
    search, fields = levels[0]
    inventory, product = search.inventory, search.inventory.product
    if product is None or not any(record.above_displacement for record in product.variables):
        return
    raised, on_ground = [], []
    for each, found in levels:
        for input, chosen in each.chosen.items():
            height = found.get(HEIGHT_OF.get(input, ""))
            if chosen.record and height and not height.given:
                if chosen.record.above_displacement:
                    raised.append((found, HEIGHT_OF[input], height))
                else:
                    on_ground.append(chosen.name)
    matches = inventory.recognition.matches.items()
    own = [name for name, found in matches if found.record.input == "displacement"]
    ignored = {*own, "displacement"} & inventory.ignored
    if "displacement" not in fields and on_ground and not ignored:
        if not own:
            usual = next(v.names[0] for v in product.variables if v.input == "displacement")
            inventory.notes.warn(
                f"The height of {on_ground[0]!r} counts from the ground, and over vegetation needs "
                f"{product.name}'s {usual!r}. Add it to the Dataset, or pass `displacement=` (0 "
                "over water and ice)."
            )
            return
        named = to_field(inventory, inventory.keyword("displacement", own[0]))
        fields["displacement"] = replace(named, given=False)
    if "displacement" not in fields or not (on_ground or fields["displacement"].source in own):
        return
    displacement, sums = fields["displacement"], dict[int, Field]()
    for found, name, height in raised:
        if id(height) not in sums:
            source = f"{height.source} + {displacement.source}"
            sums[id(height)] = derived(np.add, height, displacement, source=source, units="m")
        found[name] = sums[id(height)]
