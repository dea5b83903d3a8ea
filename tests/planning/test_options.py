"""An editor and `help()` know every option."""

import pydoc

import pytest
import xarray as xr

import sfcflux
from sfcflux.inputs import INPUTS
from sfcflux.planning.keywords import OPTIONS, Keywords


def test_the_typed_keywords_are_the_options_and_the_inputs():
    assert list(Keywords.__annotations__) == [*OPTIONS, *INPUTS]


@pytest.mark.parametrize(
    "call", [xr.Dataset().sfcflux.fluxes, xr.Dataset().sfcflux.profile, sfcflux.Solver]
)
def test_help_explains_each(call):
    text = " ".join(pydoc.render_doc(call, renderer=pydoc.plaintext).replace("|", "").split())
    assert "gustiness True (the default), False, or" in text
    assert "dew_point Dew point, over water [K]." in text
