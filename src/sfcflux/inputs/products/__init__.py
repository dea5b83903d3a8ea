"""The products that sfcflux knows by their names."""

from sfcflux.inputs.products.ecmwf import ECMWF
from sfcflux.inputs.products.grib import CARRA, GFS, HARMONIE, NCEP, NCEP_REANALYSIS, OTHER_GRIB
from sfcflux.inputs.products.models import CMIP, ICON, MERRA2, MPAS, WRF
from sfcflux.inputs.products.stations import NDBC, SMET
from sfcflux.inputs.products.towers import EDDYPRO, EDDYPRO_FLUXNET, FLUXNET, PROMICE

_FORECASTS = (CARRA, HARMONIE, *ECMWF, GFS, NCEP, NCEP_REANALYSIS, OTHER_GRIB)
_MODELS = (CMIP, ICON, MERRA2, WRF, MPAS)
_STATIONS = (PROMICE, FLUXNET, EDDYPRO, EDDYPRO_FLUXNET, NDBC, SMET)

#: Where two fit a Dataset equally well, the first is taken.
PRODUCTS = {product.name: product for product in (*_FORECASTS, *_MODELS, *_STATIONS)}
