"""Spoil small synthetic files at random, and open them: `python mutations.py KIND FIRST LAST`.

Each seed must end in a Dataset or in an InputError, and lose no record in silence. This runs as a
process of its own, with a cap on its memory, because the C libraries can crash on such files.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from awkward import clean, grib_message, packed

from sfcflux import InputError, SfcfluxWarning, open_dataset

ROWS = 8
MOST_MEMORY = 3 * 2**30
TOKENS = [
    *(
        token.encode()
        for token in [
            '"',
            ",",
            ";",
            "#",
            "\n",
            "\r",
            "\t",
            "-",
            ".",
            ":",
            "e",
            "inf",
            "1e999",
            "99999999999",
            "[",
            ")",
            "MM",
            "²",
            "٣",
        ]
    ),
    *(b" ", b"\0", b"\xff", b"24:00", b"+25:00", b"0000-", b"time", b"height,2,10\n"),
]


def tables():
    rows = [(f"2024-01-{day + 10}", f"{day:02}:30", day + 0.5, -day - 0.25) for day in range(ROWS)]

    def lines(form):
        return "".join(form.format(*row, *row[0].split("-"), *row[1].split(":")) for row in rows)

    return [
        "time,wind [m/s],temp\n" + lines("{0} {1},{2},{3}\n"),
        "Mast\n# tz: UTC+1\nsite;Date;Time;wind;temp\n;;;m/s;°C\n"
        + lines("A;{6}.{5}.{4};{1};{2};{3}\n"),
        "#YY MM DD hh mm wind temp\n#yr mo dy hr mn m/s degC\n"
        + lines("{4} {5} {6} {7} {8} {2} {3}\n"),
        "TIMESTAMP_START,wind,wind\nheight,10,80\n" + lines("{4}{5}{6}{7}{8},{2},{3}\n"),
        "SMET 1.1 ASCII\n[HEADER]\ntz = 1\nnodata = -999\nunits_offset = 0 0 273.15\n"
        "fields = timestamp VW TA\n[DATA]\n" + lines("{0}T{1} {2} {3}\n"),
    ]


def originals(kind, folder):
    ds = clean()[["t2m", "siconc"]].isel(time=slice(ROWS // 2))
    if kind == "csv":
        return [text.encode() for text in tables()]
    if kind == "grib":
        fields = [ds[name].sel(time=time) for time in ds.time for name in ds.data_vars]
        return [b"".join(grib_message(field, edition) for field in fields) for edition in (1, 2)]
    contents = []
    for form in ("NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"):
        packed(ds).to_netcdf(folder / "x", format=form, engine="netcdf4", unlimited_dims=["time"])
        contents.append((folder / "x").read_bytes())
    return contents


def mutated(content, kind, rng):
    """Return the content with one place spoilt, and whether it still has all its records."""
    at, length = int(rng.integers(len(content))), int(rng.integers(1, 5))
    new = TOKENS[rng.integers(len(TOKENS))] if kind == "csv" else rng.bytes(length)
    match rng.integers(6):
        case 0:
            return content[:at], False
        case 1:
            return content[:at] + new + content[at:], True
        case 2:
            return content[:at] + content[at + length :], True
        case 3:
            return content[:at] + bytes([content[at] ^ 1 << rng.integers(8)]) + content[
                at + 1 :
            ], True
        case 4:
            return content[:at] + rng.choice([0, 255]).astype("u1").tobytes() * length + content[
                at + length :
            ], True
    return content[:at] + new + content[at + len(new) :], True


def records(ds, kind):
    if kind == "csv":
        return max(ds.sizes.values())
    return sum(
        int(field.notnull().any(field.dims[-2:] if "values" not in field.dims else "values").sum())
        for field in ds.data_vars.values()
    )


def fault(path, kind, *, is_whole):
    """Return what is wrong with the way in which a spoilt file is opened, or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SfcfluxWarning)
        try:
            ds = open_dataset(path).compute(scheduler="synchronous")
        except InputError as error:
            # Tables are parsed by our own code, which should be able to name every fault.
            unexplained = kind == "csv" and "cannot be read (" in str(error)
            return f"{error} from {error.__cause__!r}" if unexplained else None
    is_told = any(warning.category is SfcfluxWarning for warning in caught)
    if kind != "netcdf" and is_whole and not is_told and records(ds, kind) < ROWS:
        return f"only {records(ds, kind)} of {ROWS} records, and no word of it"
    return None


def main(kind, first, last):
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "spoilt"
        contents = originals(kind, path.parent)
        for seed in range(first, last):
            print(f"seed {seed}", file=sys.stderr, flush=True)
            original = contents[seed % len(contents)]
            content, is_whole = mutated(original, kind, np.random.default_rng(seed))
            # A row that has become the end of a comment is a comment.
            is_whole &= kind != "csv" or content.count(b"\n") >= original.count(b"\n")
            path.write_bytes(content)
            if found := fault(path, kind, is_whole=is_whole):
                print(f"{kind} seed {seed}: {found}", flush=True)


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
