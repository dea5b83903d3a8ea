"""From a Dataset and the user's keywords to inputs with known units, signs and heights."""

from sfcflux.inputs.arguments import aligned_fields
from sfcflux.inputs.definitions import INPUTS
from sfcflux.inputs.discovery import Survey
from sfcflux.inputs.fields import Discovery, Field, Request
from sfcflux.inputs.products import PRODUCTS
from sfcflux.inputs.report import InputReport, describe

__all__ = [
    "INPUTS",
    "PRODUCTS",
    "Discovery",
    "Field",
    "InputReport",
    "Request",
    "Survey",
    "aligned_fields",
    "describe",
]
