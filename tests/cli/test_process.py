"""What only a real process shows: signals, a full disk, pipes, terminals and imports."""

import os
import signal
import subprocess
import sys

import pytest
from awkward import clean

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

OLDER = b"an older result"

# The program, held up after it has written its first chunk until its input is closed.
HELD_HALF_WAY = """
import functools, sys
import sfcflux.cli, sfcflux.cli.job
from sfcflux.files.writing.netcdf_chunks import _ChunkWriter as Variable

sfcflux.cli.job.open_dataset = functools.partial(sfcflux.open_dataset, chunks={"time": 8})
write = Variable.__setitem__

def write_and_wait(self, key, value):
    write(self, key, value)
    if self.name == "shf":
        print("half-way\\n", end="", flush=True)  # one write: two threads get here
        sys.stdin.read()

Variable.__setitem__ = write_and_wait
sfcflux.cli.main()
"""


def start(*arguments, code="import sfcflux.cli; sfcflux.cli.main()", **streams):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | streams
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], text=True, **pipes)


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_a_compute_killed_half_way_leaves_the_older_output_whole(sample_path, tmp_path, name):
    output = tmp_path / "out.nc"
    output.write_bytes(OLDER)
    with start("compute", sample_path, "-o", output, "--overwrite", code=HELD_HALF_WAY) as process:
        assert process.stdout.readline() == "half-way\n"
        process.send_signal(signal.Signals[name])
        errors = process.communicate()[1]
    assert output.read_bytes() == OLDER
    assert "Traceback" not in errors
    if name == "SIGKILL":
        assert process.returncode == -9
        assert list(tmp_path.glob("[!.]*")) == [output]
    else:
        assert process.returncode == 143
        assert list(tmp_path.iterdir()) == [output]


def test_a_full_disk_leaves_the_older_output_whole(sample_path, tmp_path):
    code = (
        "import resource, sfcflux.cli\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, 2**21))\n"
        "sfcflux.cli.main()"
    )
    output = tmp_path / "out.nc"
    output.write_bytes(OLDER)
    with start("compute", sample_path, "-o", output, "--overwrite", code=code) as process:
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert "out.nc cannot be written" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_bytes() == OLDER


def test_a_closed_pipe_ends_quietly():
    with start("methods") as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 1


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sfcflux", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"llvmlite", "matplotlib", "pint", "distributed"}


# Reports on its process when the files are opened, and on the libraries loaded by the end.
WATCHED = """
import atexit, gc, sys
import sfcflux.__main__, sfcflux.cli.job

def report():
    print("collecting:", gc.isenabled(), "frozen:", gc.get_freeze_count() > 0)

sfcflux.cli.job.open_dataset = lambda *a, **k: report() or sfcflux.open_dataset(*a, **k)
heavy = "distributed", "matplotlib", "pint", "scipy"
atexit.register(lambda: print("loaded:", [name for name in heavy if sys.modules.get(name)]))
"""


def watched(*arguments, call="sfcflux.__main__.run()"):
    with start(*arguments, code=WATCHED + call) as process:
        printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return printed


def test_a_small_command_loads_no_library_in_vain_and_collects_garbage(sample_path, tmp_path):
    for line in (["frequency"], ["compute", "-o", tmp_path / "out.nc"]):
        printed = watched(*line, sample_path)
        assert "collecting: True frozen: True" in printed
        assert "loaded: []" in printed


def test_a_command_still_loads_the_libraries_that_it_needs(sample_path):
    needs = "--confidence", "0.9", "--block", "1D", "--units", "sp=J m-3"
    assert "loaded: ['pint', 'scipy']" in watched("frequency", sample_path, *needs)


def test_a_program_that_calls_main_keeps_its_collector_and_its_imports(sample_path):
    call = "sfcflux.cli.main(standalone_mode=False); report(); import distributed"
    pytest.importorskip("distributed")
    assert watched("frequency", sample_path, call=call).count("True frozen: False") == 2


# The program, run again and again. Each time, a signal lands at another step of xarray's lock.
SIGNAL_IN_THE_LOCK = """
import os, pathlib, signal, sys
from click.testing import CliRunner
from sfcflux.cli import main
from sfcflux.internals import netcdf_lock

number, line = signal.Signals[sys.argv[1]], sys.argv[2:]
signal.signal(signal.SIGINT, signal.default_int_handler)
of_the_lock = type(netcdf_lock()).acquire.__code__.co_filename
STEPS = "acquire", "release", "__enter__", "__exit__"

def run(at):
    steps = []

    def count(frame, event, argument):
        code = frame.f_code
        if code.co_filename == of_the_lock and code.co_name in STEPS:
            steps.append(event)
            if len(steps) == at:
                signal.raise_signal(number)

    pathlib.Path("out.nc").unlink(missing_ok=True)
    sys.setprofile(count)
    done = CliRunner().invoke(main, line)
    sys.setprofile(None)
    return done, len(steps)

run(None)
total = run(None)[1]
for at in [2, 3, 6, *range(total - 20, total, 3)]:
    done = run(at)[0]
    print(done.exit_code, netcdf_lock().locked(), [n for n in os.listdir() if "partial" in n])
"""


def test_a_signal_within_the_netcdf_lock_leaves_it_free(tmp_path):
    name = "SIGINT"  # SIGTERM has the same handler
    clean().to_netcdf(tmp_path / "in.nc")
    line = [sys.executable, "-c", SIGNAL_IN_THE_LOCK, name, "compute", "in.nc", "-o", "out.nc"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [f"{128 + signal.Signals[name]} False []"] * 10, done.stderr


def test_a_thread_that_never_ends_does_not_hold_up_the_stop(sample_path, tmp_path):
    output = tmp_path / "out.nc"
    output.write_bytes(OLDER)
    code = f"import sfcflux.cli.stopping as s; s._GRACE = 0.2{HELD_HALF_WAY}"
    with start("compute", sample_path, "-o", output, "--overwrite", code=code) as process:
        assert process.stdout.readline() == "half-way\n"
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 143  # its input is still open
        assert "Stopped" in process.stderr.read()
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_bytes() == OLDER


def test_a_signal_that_a_library_swallows_is_repeated(sample_path, tmp_path):
    code = (
        "import contextlib, signal, time, weakref, sfcflux.cli.job\n"
        "def deaf(*arguments, **options):\n"
        "    weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)\n"
        "    with contextlib.suppress(KeyboardInterrupt):\n"
        "        signal.raise_signal(signal.SIGTERM)\n"
        "    try:\n"
        "        time.sleep(60)\n"
        "    finally:\n"
        "        time.sleep(0.1)\n"
        "        print('cleaned up')\n"
        "sfcflux.cli.job.open_dataset = deaf\n"
        "sfcflux.cli.main()"
    )
    with start("compute", sample_path, "-o", tmp_path / "out.nc", code=code) as process:
        assert process.communicate() == ("cleaned up\n", "\nStopped. No partial result was kept.\n")
    assert process.returncode == 143


def test_zarr_writes_nothing_after_the_clean_up(tmp_path):
    pytest.importorskip("zarr", minversion="3")
    code = (
        "import asyncio, os, signal, time, zarr.storage, sfcflux.cli\n"
        "store = zarr.storage.LocalStore.set\n"
        "async def late(*arguments):\n"
        "    zarr.storage.LocalStore.set = store\n"
        "    os.kill(os.getpid(), signal.SIGTERM)\n"
        "    await asyncio.sleep(0.2)\n"
        "    await store(*arguments)\n"
        "zarr.storage.LocalStore.set = late\n"
        "try:\n"
        "    sfcflux.cli.main()\n"
        "finally:\n"
        "    time.sleep(0.4)"
    )
    clean().to_netcdf(tmp_path / "in.nc")
    with start("compute", tmp_path / "in.nc", "-o", tmp_path / "out.zarr", code=code) as process:
        process.communicate()
    assert process.returncode == 143
    assert list(tmp_path.iterdir()) == [tmp_path / "in.nc"]
