"""The products that sfcflux knows by their names. To add one, list it in a module's `PRODUCTS`."""

from sfcflux.inputs.products import ecmwf, grib, models, stations

_FORECASTS = (*grib.REGIONAL_PRODUCTS, *ecmwf.PRODUCTS, *grib.PRODUCTS)

#: Where two fit a Dataset equally well, the first is taken.
PRODUCTS = {each.name: each for each in (*_FORECASTS, *models.PRODUCTS, *stations.PRODUCTS)}
