"""The ``ds.sfcflux`` accessor: options in, a call down, a result out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import xarray as xr

from sfcflux import plots, selection
from sfcflux.diagnostics import (
    boundary_layer,
    compare,
    fluxes,
    inspection,
    observed,
    profile,
    sensitivity,
)
from sfcflux.planning import Call, parse_options
from sfcflux.planning.keywords import Argument, Keywords, takes_options
from sfcflux.planning.options import listed
from sfcflux.statistics import workflow
from sfcflux.statistics.query import Query

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from sfcflux.inputs import InputReport

#: Only a Dataset of fewer bytes is read to show the accessor.
_SMALL = 20e6


def _own(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return a method's own arguments, from its ``locals()``."""
    return {name: value for name, value in arguments.items() if name not in ("self", "options")}


def _query(arguments: Mapping[str, Any], *own: str) -> Query:
    """Return a statistic's query, from its ``locals()`` less the arguments that are its `own`."""
    shared = {name: value for name, value in _own(arguments).items() if name not in own}
    return Query.on(arguments["self"]._ds, shared | arguments["options"], *own)


class SfcfluxAccessor:
    """Stability and turbulent fluxes of a Dataset.

    Every call takes the same options, which its help lists, and any input's name with a variable's
    name, a DataArray or a number in SI units. None means "not given". Results are lazy if the
    inputs are, and the Dataset is never changed.

    Examples
    --------
    >>> ds = xr.Dataset()
    >>> neutral = dict(air_temperature=280.0, surface_temperature=280.0976, surface_pressure=1e5)
    >>> out = ds.sfcflux.fluxes(wind_speed=9.21, height=10, z0=1e-3, surface="land", **neutral)
    >>> round(float(out.ustar), 3)  # 0.4 * 9.21 / ln(10 / 0.001)
    0.4
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def __repr__(self) -> str:
        return self._shown(repr)

    def _repr_html_(self) -> str:
        return self._shown(lambda report: report._repr_html_())

    def _shown(self, form: Callable[[InputReport], str]) -> str:
        """Return the report of `inputs`. A notebook or a debugger asks for it unbidden."""
        try:
            return form(inspection.inputs(self._ds, {}, look=self._ds.nbytes < _SMALL))
        except Exception as error:
            return f"The inputs could not be listed ({type(error).__name__})."

    def _call(self, keywords: Mapping[str, Any], *own: str, takes_outputs: bool = False) -> Call:
        return Call.on(self._ds, parse_options(keywords, own=own, takes_outputs=takes_outputs))

    @property
    def plot(self) -> Plots:
        """Figures of the statistics and the profiles."""
        return Plots(self)

    def select(
        self, *, lat: Any = None, lon: Any = None, track: Any = None, within: float | None = None
    ) -> xr.Dataset:
        """Return a box, a station or a track of the Dataset, lazily and on any kind of grid.

        Pairs, as in ``lat=(70, 82), lon=(350, 60)``, give a box that runs eastward. Numbers give
        the nearest point by great circle, with its ``distance`` [m]. `track` holds latitudes,
        longitudes and, for a drift, times; its points off the grid are NaN. `within` [m] is the
        largest distance that counts as on the grid, by default 0.8 of the grid's spacing.
        """
        return selection.select(self._ds, lat=lat, lon=lon, track=track, within=within)

    @takes_options
    def inputs(self, **options: Unpack[Keywords]) -> InputReport:
        """Return what was found, what is assumed and what is missing. It never raises.

        The result prints as a table, and maps each input to its ``source``, ``units``, ``height``
        and whether it is ``assumed``.
        """
        return inspection.inputs(self._ds, options)

    @takes_options
    def richardson(self, **options: Unpack[Keywords]) -> xr.DataArray:
        """Return the bulk Richardson number at the wind's height, which no method changes.

        Temperature and humidity from another height are first carried to the wind's.
        """
        return fluxes.single(self._call(options), "rib")

    @takes_options
    def zeta(self, **options: Unpack[Keywords]) -> xr.DataArray:
        """Return ζ = z/L at the wind's height: positive in stable air, +inf without turbulence."""
        return fluxes.single(self._call(options), "zeta")

    @takes_options
    def fluxes(self, **options: Unpack[Keywords]) -> xr.Dataset:
        """Return stability, scales, fluxes and coefficients. Heat fluxes are positive upward.

        By default they are ``rib``, ``zeta``, ``obukhov_length``, ``ustar``, ``tstar``, ``qstar``,
        ``tau``, ``shf``, ``lhf``, ``cd``, ``ch`` and ``flag``; ``outputs=`` names others, or "all".
        Where ice and leads are solved apart, the fluxes are their mean by area, and the result also
        has ``rib_ice``, ``rib_water`` and ``ice_fraction``.
        """
        return fluxes.fluxes(self._call(options, takes_outputs=True))

    @takes_options
    def compare(
        self, schemes: Sequence[str] | Mapping[Any, Any], **options: Unpack[Keywords]
    ) -> xr.Dataset:
        """Return `fluxes` by several schemes, along a first dimension ``scheme``.

        `schemes` is a list of "method", "functions", "method:functions" or an algorithm's name, or
        a dict of labels and options. Every scheme but an algorithm gets temperature and humidity at
        the wind's height. The profile that carries them there is solved once for each scheme.
        """
        call = self._call(options, takes_outputs=True)
        return compare.compare(call, compare.scheme_options(schemes))

    @takes_options
    def histogram(
        self,
        variable: str | Sequence[str] | None = "rib",
        *,
        bins: ArrayLike | Mapping[str, ArrayLike] | None = None,
        dim: Any = None,
        freq: str | None = None,
        groupby: Any = None,
        where: str | xr.DataArray | None = None,
        weights: str | xr.DataArray | bool | None = None,
        confidence: float | None = None,
        block: str | None = None,
        threshold: float | None = None,
        classes: str | ArrayLike | None = None,
        **options: Unpack[Keywords],
    ) -> xr.DataArray:
        """Return the area-weighted share of the points in each bin of a variable, or of several.

        A variable is an output, an input by its keyword, "temperature_difference", or one of the
        Dataset. `bins` are edges, closed below, or a dict of them by variable; an open bin is added
        at each end. `dim` names what to reduce, by default everything. `freq` ("1D") gives
        consecutive periods. `groupby` is a climatology ("time.hour"), "stability", a dict of a
        variable and its edges, or a list of these. `where` is "ice", "ocean", "land" or a boolean
        variable. `weights` is False or a variable. `confidence` (0.95) adds an interval, from
        resampling each `block` of time ("7D"). On a result of sfcflux, its own variable is used.
        """
        return workflow.histogram(_query(locals(), "variable", "bins"), variable, bins)[0]

    @takes_options
    def stability_frequency(
        self,
        variable: str | None = None,
        *,
        threshold: float | None = None,
        classes: str | ArrayLike | None = None,
        dim: Any = None,
        freq: str | None = None,
        groupby: Any = None,
        where: str | xr.DataArray | None = None,
        weights: str | xr.DataArray | bool | None = None,
        confidence: float | None = None,
        block: str | None = None,
        **options: Unpack[Keywords],
    ) -> xr.DataArray:
        """Return the area-weighted share of unstable, weakly stable and strongly stable air.

        Strong stability is Ri_b >= `threshold`, by default 0.07. ``classes="obukhov"`` gives seven
        classes of the Obukhov length instead, and a list of edges in Ri_b gives one's own.
        `variable` sorts another Richardson number, "zeta" (strongly stable from 1) or
        "obukhov_length"; any other needs edges or a threshold. The rest is as in `histogram`.
        """
        return workflow.stability_frequency(_query(locals(), "variable"), variable)[0]

    @takes_options
    def aggregate(
        self,
        variables: str | Sequence[str],
        *,
        stats: str | Sequence[str] | None = None,
        dim: Any = None,
        freq: str | None = None,
        groupby: Any = None,
        where: str | xr.DataArray | None = None,
        weights: str | xr.DataArray | bool | None = None,
        confidence: float | None = None,
        block: str | None = None,
        threshold: float | None = None,
        classes: str | ArrayLike | None = None,
        **options: Unpack[Keywords],
    ) -> Any:
        """Return area-weighted statistics: a DataArray for one name, and a Dataset for a list.

        `stats` is "mean", "std", "min", "max", "median", a percentile such as "25%", "share" (a
        group's part of the weighted total), "count" or "coverage" (the part of the weight that has
        a value). By default it is the mean, and for Ri_b, ζ and L the median. A list gives a first
        dim ``statistic``. The rest is as in `histogram`.
        """
        result = workflow.aggregate(_query(locals(), "variables", "stats"), variables, stats)[0]
        return next(iter(result.values())) if isinstance(variables, str) else result

    @takes_options
    def evaluate(
        self,
        schemes: Sequence[str] | Mapping[Any, Any] | None = None,
        *,
        relative_to: Any = None,
        dim: Any = None,
        freq: str | None = None,
        groupby: Any = None,
        where: str | xr.DataArray | None = None,
        weights: str | xr.DataArray | bool | None = None,
        confidence: float | None = None,
        block: str | None = None,
        threshold: float | None = None,
        classes: str | ArrayLike | None = None,
        **options: Unpack[Keywords],
    ) -> xr.Dataset:
        """Return the bias, RMSE, correlation and count of schemes against known fluxes.

        `schemes` are as in `compare`; without them it scores what `fluxes` gives. The known
        fluxes are the Dataset's, or ``friction_velocity``, ``sensible_heat_flux`` and
        ``latent_heat_flux``. Each of ``ustar``, ``shf`` and ``lhf`` is scored on the points that
        all schemes have. `relative_to` names a scheme whose scores are subtracted, so that
        `confidence` tells the others from it. The rest is as in `histogram`.
        """
        query = _query(locals(), "schemes", "relative_to")
        return workflow.evaluate(query, schemes, relative_to)[0]

    @takes_options
    def observed(self, *, masked: bool = False, **options: Unpack[Keywords]) -> xr.Dataset:
        """Return Ri_b, ζ, transfer coefficients and roughness lengths from measurements alone.

        It needs a measured stress and heat flux, such as ``friction_velocity="ustar_obs"`` and
        ``sensible_heat_flux="hs_obs"``, with the wind and the temperatures, and assumes no
        roughness. A mast also gives ``phi_m`` and ``phi_h``. Records that fail the usual screening
        are flagged ``screened``, and with `masked` are NaN.
        """
        return observed.observed(self._call(options, "masked"), masked=bool(masked))

    @takes_options
    def sensitivity(self, steps: Mapping[str, Argument], **options: Unpack[Keywords]) -> xr.Dataset:
        """Return each output's derivative times a step in each input, along a dimension ``input``.

        `steps` maps inputs to steps in SI units, such as ``{"surface_temperature": 1.0}``. The last
        label, ``total``, is the root sum of squares: the uncertainty from independent errors of
        those sizes. By default the outputs are ``ustar``, ``tau``, ``shf`` and ``lhf``.
        """
        return sensitivity.sensitivity(self._call(options, takes_outputs=True), steps)

    @takes_options
    def profile(
        self,
        at: ArrayLike,
        *,
        law: str | None = None,
        exponent: Argument | None = None,
        through: tuple[Argument, Argument] | None = None,
        **options: Unpack[Keywords],
    ) -> xr.Dataset:
        """Return wind, temperature, humidity and mixing at the heights `at` above the ground [m].

        `law` is "similarity" (the default), "log" or "power". The last two give only the wind, and
        need only a wind, with a roughness for the log law. The power law's `exponent` is 1/7, or
        0.11 if `surface` is water; "local" takes it from the similarity profile. A (lower, upper)
        pair of winds gives it too, and adds the output ``shear_exponent``.
        ``through=(wind, height)`` scales the wind to pass through a known one.
        """
        call = self._call(options, "at", "law", "exponent", "through")
        return profile.profile(call, at=at, law=law, exponent=exponent, through=through)

    @takes_options
    def boundary_layer(
        self,
        *,
        geostrophic_shear: Argument | None = None,
        vertical_velocity: Argument | None = None,
        prognostic: bool | None = None,
        initial_height: Argument | None = None,
        advection: bool | tuple[Argument, Argument] | None = None,
        diffusivity: Argument | None = None,
        neutral_flux: float | None = None,
        neutral_frequency: float | None = None,
        **options: Unpack[Keywords],
    ) -> xr.Dataset:
        """Return the height and the regime of the neutral or stable boundary layer.

        It needs ``brunt_vaisala_frequency`` [1/s], and a latitude or ``coriolis_parameter``.
        `geostrophic_shear` [1/s] deepens the layer, as does an upward `vertical_velocity` [m/s] at
        its top. With `prognostic`, the height relaxes through time from `initial_height` [m]. On a
        grid it can also be carried by `advection` (True for the wind in use, or eastward and
        northward components [m/s]) and spread by a horizontal `diffusivity` [m²/s]. A virtual heat
        flux within `neutral_flux` (1 W/m²) and a frequency up to `neutral_frequency` (0.001/s)
        count as zero.
        """
        own = _own(locals())
        return boundary_layer.boundary_layer(self._call(options, *own), **own)


class Plots:
    """``ds.sfcflux.plot``. Each call takes the options of its namesake, and returns the Axes.

    `label` and `color` tell a result from others on the same `ax`.
    """

    def __init__(self, accessor: SfcfluxAccessor) -> None:
        self._accessor, self._ds = accessor, accessor._ds

    def histogram(
        self,
        variable: str | Sequence[str] | None = None,
        *,
        ax: Axes | None = None,
        threshold: float | None = None,
        log: bool = False,
        cumulative: int = False,
        label: str | None = None,
        color: Any = None,
        **options: Any,
    ) -> Axes:
        """Draw the histogram: the whole period in red, over the parts that `freq` gives in blue.

        A few groups, such as seasons, get a line each, and two variables give coloured bins. `log`
        makes the axis of the shares logarithmic. `cumulative` draws the share below each edge, or
        if it is -1 the share at or above it.
        """
        keys = listed(options.get("groupby"))
        if any(isinstance(key, str) and key == "stability" for key in keys):
            options["threshold"] = threshold
        shares = self._accessor.histogram(variable, **options)
        look = {"ax": ax, "log": log, "cumulative": cumulative, "label": label, "color": color}
        return plots.histogram(shares, threshold=threshold, **look)

    def stability_frequency(
        self,
        variable: str | None = None,
        *,
        ax: Any = None,
        label: str | None = None,
        color: Any = None,
        cmap: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the stability shares: as bars, along time, or with ``dim="time"`` as a map."""
        query = Query.on(self._ds, options)
        shares = workflow.stability_frequency(query, variable)[0]
        look = {"ax": ax, "label": label, "color": color, "cmap": cmap}
        return plots.stability_frequency(shares, covers=partial(plots.covers, query), **look)

    def map(
        self,
        variable: str = "shf",
        *,
        stats: str | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        cmap: Any = None,
        ax: Any = None,
        label: str | None = None,
        color: Any = None,
        **options: Any,
    ) -> Any:
        """Map a statistic of a variable over time, with the coast and the ice edge.

        It takes the options of `aggregate`. Groups, schemes and tiles get a panel each, and an
        array of Axes is then returned. `cmap` is a colour map, and `ax` may be one of cartopy's.
        Without `vmin` and `vmax`, Ri_b, ζ and L get a scale in steps.
        """
        return plots.statistic_map(self._ds, options=options, **_own(locals()))

    def coefficients(
        self,
        schemes: Sequence[str] | Mapping[Any, Any] | None = None,
        *,
        observed: xr.Dataset | None = None,
        variable: str | None = None,
        height: float | None = None,
        z0: ArrayLike | None = None,
        z0h: ArrayLike | None = None,
        bins: ArrayLike | None = None,
        ax: Any = None,
        label: str | None = None,
        color: Any = None,
    ) -> Any:
        """Draw f_m and f_h against Ri_b for each scheme, with the binned medians of `observed`.

        `schemes` are as in `compare`, and `observed` is a result of that name. `height`, `z0` and
        `z0h` [m] are by default its medians, or else typical of sea ice. Lists of lengths give each
        surface a colour, with the exact solution solid and a formula dashed. `bins` are edges of
        Ri_b. Two Axes are returned, or one if `variable` is "fm", "fh" or "zeta".
        """
        return plots.coefficients(**_own(locals()))

    def profile(
        self,
        at: ArrayLike,
        *,
        variable: str = "wind_speed",
        ax: Axes | None = None,
        label: str | None = None,
        color: Any = None,
        **options: Any,
    ) -> Axes:
        """Draw one variable of the profiles against height."""
        profiles = self._accessor.profile(at, **options)
        return plots.profile(profiles, variable=variable, ax=ax, label=label, color=color)
