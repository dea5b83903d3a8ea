"""A stand-in for the Climate Data Store on this machine, which serves the synthetic sample."""

import io
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import numpy as np
import xarray as xr
from server import running

KEY = "0f8fad5b-d9cb-469f-a165-70867728950e"
SAMPLE = Path(__file__).resolve().parents[1] / "sample_data" / "synthetic_arctic_march.nc"
#: Each field's name in a request, and in the file; and for those that the sample lacks, a value.
FIELDS = {
    "10m_u_component_of_wind": "u10",
    "10m_v_component_of_wind": "v10",
    "2m_temperature": "t2m",
    "2m_dewpoint_temperature": "d2m",
    "skin_temperature": "skt",
    "surface_pressure": "sp",
    "sea_surface_temperature": "sst",
    "sea_ice_cover": "siconc",
    "land_sea_mask": "lsm",
    "snow_depth": ("sd", 0.05, "m of water equivalent"),
    "snow_density": ("rsn", 250, "kg m**-3"),
    "forecast_surface_roughness": ("fsr", 1e-3, "m"),
    "forecast_logarithm_of_surface_roughness_for_heat": ("flsr", -7, "Numeric"),
    "friction_velocity": ("zust", 0.3, "m s**-1"),
    "surface_sensible_heat_flux": ("sshf", 4e4, "J m**-2"),
    "surface_latent_heat_flux": ("slhf", -2e4, "J m**-2"),
    "surface_solar_radiation_downwards": ("ssrd", 3e5, "J m**-2"),
    "surface_net_solar_radiation": ("ssr", 6e4, "J m**-2"),
    "surface_thermal_radiation_downwards": ("strd", 7e5, "J m**-2"),
}


def answer(request):
    """Return a netCDF file; or as the service does, a zip of two if some fields are sums."""
    year, month = request["year"][0], request["month"][0]
    times = [f"{year}-{month}-{day}T{hour}" for day in request["day"] for hour in request["time"]]
    north, _, south, _ = request["area"]
    sample = xr.load_dataset(SAMPLE).drop_encoding().isel(longitude=slice(None, None, 4))
    sample = sample.sel(latitude=slice(north, south)).drop_attrs(deep=False)
    sample = sample.isel(valid_time=np.arange(len(times)) % sample.sizes["valid_time"])
    ds = xr.Dataset(attrs={"GRIB_centre": "ecmf"})
    for field in map(FIELDS.__getitem__, request["variable"]):
        if isinstance(field, str):
            ds[field] = sample[field].astype("f4")
        else:
            ds[field[0]] = (
                xr.full_like(sample.t2m, field[1], "f4").drop_attrs().assign_attrs(units=field[2])
            )
    ds = ds.assign_coords(valid_time=np.array(times, "M8[ns]"), number=0)
    ds = ds.assign_coords(expver=("valid_time", ["0001"] * len(times)))
    sums = [name for name in ds if ds[name].attrs.get("units") == "J m**-2"]
    instants = bytes(ds.drop_vars(sums).to_netcdf(engine="h5netcdf"))
    if not sums:
        return instants
    with zipfile.ZipFile(both := io.BytesIO(), "w") as archive:
        archive.writestr(
            "data_stream-oper_stepType-accum.nc", bytes(ds[sums].to_netcdf(engine="h5netcdf"))
        )
        archive.writestr("data_stream-oper_stepType-instant.nc", instants)
    return both.getvalue()


REFUSALS = {
    "key": (401, "Authentication failed", f"token {KEY} is not valid"),
    "licence": (
        403,
        "required licences not accepted",
        "Not all the required licences are accepted",
    ),
    "large": (
        403,
        "cost limits exceeded",
        "Your request is too large, please reduce your selection.",
    ),
}


class Handler(BaseHTTPRequestHandler):
    """Answers as the client of cdsapi 0.7.7 expects."""

    def log_message(self, *arguments):
        pass

    def send(self, content, status=200, cut=None):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[:cut])

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        store = self.server
        store.requests.append(request)
        fate = store.fates.pop(0) if store.fates else None
        if fate in REFUSALS or self.headers["PRIVATE-TOKEN"] != KEY:
            status, title, detail = REFUSALS.get(fate, REFUSALS["key"])
            return self.send({"title": title, "detail": detail}, status)
        content = answer(request | {"day": request["day"][:-1]} if fate == "early" else request)
        content = {"page": b"<html>Sorry</html>", "damaged": content[:-999]}.get(fate, content)
        last = "failed" if fate == "failed" else "successful"
        store.job = fate, ["accepted", *[503] * 9 * (fate == "outage"), "running", last], content
        return self.send({"links": [{"rel": "monitor", "href": f"{store.url}/jobs/1"}]}, 201)

    def do_GET(self):
        path = self.path.partition("?")[0]
        if "/jobs/" not in path:
            return self.send({"messages": []})
        fate, states, content = self.server.job
        if path.endswith("/results") and fate == "failed":
            return self.send({"title": "The job has failed", "traceback": f"MARS, for {KEY}"}, 400)
        if path.endswith("/results"):
            return self.send({"asset": {"value": {"href": "data", "file:size": len(content)}}})
        if path.endswith("/data"):
            self.send(content, cut=len(content) // 2 if fate in ("cut", "stalls") else None)
            if fate == "stalls" and self.command == "GET":
                self.server.stalled.set()
                self.rfile.read(1)  # until the client has gone
            return None
        state = states.pop(0) if len(states) > 1 else states[0]
        if state == 503:
            return self.send({}, state)
        return self.send({"status": state, "metadata": {"log": [[state, f"INFO for {KEY}"]]}})

    do_HEAD = do_GET


def climate_store():
    """Return a server to enter. It notes the `requests`, and the next meet the `fates` in turn."""
    return running(Handler, "/api", requests=[], fates=[], stalled=threading.Event())
