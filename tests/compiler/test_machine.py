"""The cache of machine code, and other processors."""

import multiprocessing
import os
import platform
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from compiling import run_compiled

import sfcflux
from sfcflux.compiler import machine
from sfcflux.compiler.routines import once_for


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Return a call that acts as a new process would, and says how often it has compiled."""
    monkeypatch.setenv("SFCFLUX_CACHE_DIR", str(tmp_path / "cache"))
    target, compiled = type(machine._compiler()[0]), []
    emit = target.emit_object
    monkeypatch.setattr(target, "emit_object", lambda *a: compiled.append(1) or emit(*a))

    def run(slope=3.0):
        monkeypatch.setattr(machine, "_LOADED", {})
        compiled.clear()
        assert run_compiled(lambda x: slope * x + 2, [1, 2]).tolist() == [slope + 2, 2 * slope + 2]
        return len(compiled)

    return run


def test_a_sound_cache_is_used_for_other_numbers_too(start):
    assert [start(), start(), start(slope=5.0)] == [1, 0, 0]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-40], lambda b: b[:99] + b[100:] + b"0"]
)
def test_a_damaged_file_is_replaced(start, tmp_path, damage):
    start()
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [1, 0]


def test_with_no_folder_to_write_in_it_compiles_each_time(start, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [start(), start()] == [1, 1]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are processors of that family")
@pytest.mark.parametrize("cpu", ["x86-64", "knl", "misspelt"])
def test_a_processor_without_wide_vectors_or_fused_steps_agrees(cpu):
    call = "similarity([-1, -0.01, 0.05, 1], height=10, z0=1e-3).zeta.values.tolist()"
    done = subprocess.run(
        [sys.executable, "-c", f"from sfcflux import similarity; print(*{call})"],
        env=os.environ | {"SFCFLUX_CPU": cpu},
        capture_output=True,
        check=True,
    )
    here = sfcflux.similarity([-1, -0.01, 0.05, 1], height=10, z0=1e-3).zeta
    np.testing.assert_allclose(np.array(done.stdout.split(), float), here, rtol=1e-6)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_child_that_is_forked_while_a_thread_compiles_can_compile():
    has_begun = threading.Event()

    def slow():
        has_begun.set()
        time.sleep(0.3)
        return "code"

    threading.Thread(target=once_for, args=(os.urandom(8), slow)).start()
    has_begun.wait()
    child = multiprocessing.get_context("fork").Process(target=once_for, args=("child", object))
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def test_functions_of_one_name_are_told_apart_by_their_tables():
    def zeta(slope):
        phi = {"phi_m": lambda x: 1 + slope * x, "phi_h": lambda x: 1 + slope * x}
        functions = sfcflux.StabilityFunctions(name="mine", **phi)
        return float(sfcflux.similarity(gradient_richardson=0.1, functions=functions).zeta)

    # For these, ζ = Ri/(1 - slope Ri).
    np.testing.assert_allclose([zeta(5), zeta(6), zeta(5)], [0.2, 0.25, 0.2], rtol=1e-6)
