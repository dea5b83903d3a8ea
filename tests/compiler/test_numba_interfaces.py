"""What the kernel takes from numba beyond its public interface. An upgrade may break it."""

import pkgutil
import re

import numba
import numpy as np
import pytest

from sfcflux.compiler.jit import OPTIONS, compiled
from sfcflux.compiler.lanes import Compiler, lanes
from sfcflux.compiler.memory import array_at
from sfcflux.compiler.records import LANES, FlagRow, MaskRow, Record, Row, ThreeRows, address
from sfcflux.compiler.tracing import where

PRIVATE = {
    "lanes.py": [
        "llvmlite.ir:MDValue.descr",
        "numba.core.analysis:compute_cfg_from_blocks",
        "numba.core.controlflow:Loop.entries",
        "numba.core.controlflow:Loop.body",
        "numba.core.controlflow:Loop.header",
        "numba.core.compiler:DefaultPassBuilder.define_nopython_pipeline",
        "numba.core.compiler_machinery:register_pass",
        "numba.core.ir:Block.find_insts",
        "numba.core.lowering:Lower.lower_function_body",
        "numba.core.lowering:Lower.lower_block",
        "numba.core.typed_passes:NativeLowering.lowering_class",
    ],
    "memory.py": [
        "numba.core.base:BaseContext.pack_value",
        "numba.core.base:BaseContext.unpack_value",
        "numba.core.base:BaseContext.get_dummy_value",
        "numba.core.cgutils:raw_memcpy",
        "numba.core.typing.templates:AttributeTemplate.resolve",
        "numba.extending:infer_getattr",
        "numba.extending:lower_getattr_generic",
        "numba.extending:lower_setattr_generic",
        "numba.extending:models.OpaqueModel",
    ],
    "jit.py": ["numba.core.cpu:CPUTargetOptions._nrt"],
}


@pytest.mark.parametrize(("user", "name"), [(u, n) for u, names in PRIVATE.items() for n in names])
def test_numba_still_has(user, name):
    assert pkgutil.resolve_name(name) is not None, f"compiler/{user} needs it"


class Inner(Record):
    row: Row
    count: int


class Outer(Record):
    on: bool
    inner: Inner
    rows: ThreeRows
    flag: FlagRow
    mask: MaskRow


outers_at = array_at(Outer.dtype)


def marked(at):
    record = outers_at(at)[0]
    for i in lanes():
        if record.mask[i]:
            record.rows[0, i] = 2 * record.inner.row[i]


def plain(at):
    record = outers_at(at)[0]
    for i in range(LANES):
        if record.mask[i]:
            record.rows[0, i] = 2 * record.inner.row[i]


@pytest.mark.parametrize("function", [marked, plain])
def test_only_a_loop_over_lanes_gets_the_marks(function, monkeypatch):
    written, add = [], numba.core.codegen.CPUCodeLibrary.add_ir_module

    def spy(library, module):
        written.append(str(module))
        add(library, module)

    monkeypatch.setattr(numba.core.codegen.CPUCodeLibrary, "add_ir_module", spy)
    loop, data = numba.njit(pipeline_class=Compiler, **OPTIONS)(function), Outer.zeros()
    data.inner.row, data.mask = np.arange(LANES), np.arange(LANES) % 3 == 0
    loop(address(data.records))
    np.testing.assert_array_equal(data.rows[0], 2 * data.inner.row * data.mask)

    text = "\n".join(written)
    jumps = re.findall(r"^\s*br .*!llvm\.loop (!\d+)", text, re.MULTILINE)
    stores = re.findall(r"^\s*store double .*!llvm\.access\.group (!\d+)", text, re.MULTILINE)
    assert bool(jumps) == bool(stores) == (function is marked)
    if function is marked:
        hint = re.search(rf'(!\d+) = !{{ !"llvm.loop.parallel_accesses", {stores[0]} }}', text)[1]
        assert re.search(rf"{jumps[0]} = distinct !{{ {jumps[0]}, {hint},", text)


def test_compiled_code_and_numpy_see_the_same_records():
    @compiled
    def change(record):
        for i in lanes(5):
            record.rows[2, i] = record.inner.row[i] + record.rows[1][i]
            record.flag[i] |= 256 * record.mask[i]
        record.on, record.inner.count = True, record.inner.count - 1

    @numba.njit(**OPTIONS)
    def run(at):
        records = outers_at(at)
        change(records[1])
        records[2] = records[1]

    found, expected = Outer.zeros(4), Outer.zeros(4)
    for data in (found, expected):
        data.inner.row, data.rows[1] = np.arange(4 * LANES).reshape(4, -1), 0.5
        data.flag, data.mask = 1, np.arange(LANES) % 2
    run(address(found.records))
    expected.rows[2, 1, :5] = LANES + np.arange(5) + 0.5
    expected.flag[1, [1, 3]], expected.on[1], expected.inner.count[1] = 257, True, -1
    expected.records[2] = expected.records[1]
    np.testing.assert_array_equal(found.records, expected.records)


def test_where_chooses_as_numpy_does():
    @numba.njit(**OPTIONS)
    def choose(at):
        record = outers_at(at)[0]
        for i in lanes():
            record.rows[0, i] = where(record.mask[i], record.inner.row[i], record.rows[0, i])
            record.flag[i] = where(record.inner.row[i] > 0, 3, record.flag[i])

    data, old = Outer.zeros(), np.resize([1.5, np.nan, -np.inf, 0.0, -2.0], LANES)
    data.rows[0], data.inner.row, data.flag, data.mask = old, old[::-1], 8, np.arange(LANES) % 2
    choose(address(data.records))
    np.testing.assert_array_equal(data.rows[0], np.where(data.mask, old[::-1], old))
    np.testing.assert_array_equal(data.flag[0], np.where(old[::-1] > 0, 3, 8))
