"""A damaged or unwritable cache means compiling again. A tiny function stands in for the solver."""

import errno
import os
import runpy
import shutil
from pathlib import Path

import numba
import pytest

import sfcflux
from sfcflux.compiler import cache

SOURCE = """
from sfcflux.compiler.cache import entry

@entry
def tiny(a, b):
    return 7 * a + b
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A function that loads the module as a new process would, and says whether it compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    (tmp_path / "tiny.py").write_text(SOURCE)

    def start():
        tiny = runpy.run_path(str(tmp_path / "tiny.py"), run_name=__name__)["tiny"]
        assert tiny(5, 3) == 38
        assert tiny.targetoptions["nogil"]
        return "loaded" if tiny.stats.cache_hits else "compiled"

    return start


def test_a_sound_cache_is_used(start):
    assert [start(), start(), start()] == ["compiled", "loaded", "loaded"]


def flip(path):
    data = bytearray(path.read_bytes())
    # Just inside the machine code, where the file still unpickles.
    middle = data.find(b"\x7fELF") + 80 if b"\x7fELF" in data else len(data) // 2
    data[middle : middle + 8] = bytes(byte ^ 0xFF for byte in data[middle : middle + 8])
    path.write_bytes(data)


DAMAGE = {
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "emptied": lambda path: os.truncate(path, 0),
    "flipped": flip,
    "deleted": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc", "sha256"], ids=["index", "data", "seal"])
def test_a_damaged_file_is_replaced(start, tmp_path, suffix, damage):
    start()
    (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    DAMAGE[damage](path)
    assert [start(), start()] == ["compiled", "loaded"]


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("owner", "name"), [(os, "replace"), (Path, "write_bytes")], ids=["numba's files", "the seal"]
)
def test_a_failed_write_costs_only_time(start, monkeypatch, owner, name):
    with monkeypatch.context() as full_disk:
        full_disk.setattr(owner, name, refuse)
        assert [start(), start()] == ["compiled", "compiled"]
    assert [start(), start()] == ["compiled", "loaded"]


def test_a_damaged_file_that_cannot_be_removed_is_not_run(start, tmp_path, monkeypatch):
    start()
    flip(*tmp_path.glob("__pycache__/*.nbc"))
    with monkeypatch.context() as locked:
        locked.setattr(Path, "unlink", refuse)
        assert start() == "compiled"


def test_beside_a_read_only_source_the_users_folder_serves(start, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert [start(), start()] == ["compiled", "loaded"]


def test_compiling_is_announced_once_and_loading_is_not(start, caplog):
    cache._announce.cache_clear()
    start()
    assert caplog.text.count("is compiling its solver") == 1
    cache._announce.cache_clear()
    assert start() == "loaded"
    assert caplog.text.count("is compiling its solver") == 1


def test_with_no_writable_folder_it_compiles_each_time(start, tmp_path):
    # Permissions do not bind root, but nobody can make a folder where a file is.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    assert [start(), start()] == ["compiled", "compiled"]


@pytest.mark.parametrize(
    "source",
    [
        "constants.py",
        "formulas/roughness.py",
        "schemes/tables.py",
        "compiler/jit.py",
        "core/kernel/newton.py",
    ],
)
def test_a_change_to_any_compiled_source_means_compiling_again(
    start, tmp_path, monkeypatch, source
):
    package, skipped = tmp_path / "sfcflux", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sfcflux.__file__).parent, package, ignore=skipped)
    monkeypatch.setattr(cache, "__file__", str(package / "compiler" / "cache.py"))
    monkeypatch.setattr(cache, "_fingerprint", cache._fingerprint.__wrapped__)
    assert [start(), start()] == ["compiled", "loaded"]
    with (package / source).open("a") as file:
        file.write("# changed\n")
    assert start() == "compiled"
