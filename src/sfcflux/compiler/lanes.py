"""Loops over the lanes of a row: ``for i in lanes():`` promises that no lane depends on another.

numba has no way to say so. Without it, LLVM guards each loop against overlapping rows and keeps a
scalar copy of it, or gives up on vectors. So `Compiler` marks these loops in the code that numba
hands to LLVM, as OpenMP's ``simd`` does in C. The marks change the speed, never a result.
"""

from typing import Any

from llvmlite import ir
from numba.core import analysis, compiler, compiler_machinery, lowering, typed_passes
from numba.core.ir import Assign, Global
from numba.extending import register_jitable

from sfcflux.compiler.records import LANES

#: Vectors worked on side by side, so that the processor need not wait for each result.
_INTERLEAVE = 2


@register_jitable(forceinline=True)
def lanes(count: int = LANES) -> range:
    """Return the first `count` lanes."""
    return range(count)


class _Distinct(ir.MDValue):
    """A node of metadata that LLVM must not merge with an equal one."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, (), str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)


class _Lower(lowering.Lower):
    def lower_function_body(self) -> Any:
        self._written: dict[int, list[Any]] = {}
        tail = super().lower_function_body()
        module, accesses = self.module, _Distinct(self.module)
        hints = [
            module.add_metadata(["llvm.loop.parallel_accesses", accesses]),
            module.add_metadata(["llvm.loop.unroll.disable"]),
            module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(_INTERLEAVE)]),
        ]
        for loop in analysis.compute_cfg_from_blocks(self.blocks).loops().values():
            before = (line for n in loop.entries for line in self.blocks[n].find_insts(Assign))
            if not any(isinstance(x.value, Global) and x.value.value is lanes for x in before):
                continue
            mark = _Distinct(module)
            mark.operands = (mark, *hints)
            for block in (b for label in loop.body for b in self._written[id(self.blocks[label])]):
                for instruction in block.instructions:
                    if instruction.opname in ("load", "store", "call"):
                        instruction.set_metadata("llvm.access.group", accesses)
                if any(target is self.blkmap[loop.header] for target in block.terminator.operands):
                    block.terminator.set_metadata("llvm.loop", mark)
        return tail

    def lower_block(self, block: Any) -> None:
        first, known = self.builder.block, len(self.function.blocks)
        super().lower_block(block)
        self._written[id(block)] = [first, *self.function.blocks[known:]]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "sfcflux_lowering"
    lowering_class = _Lower


class Compiler(compiler.CompilerBase):
    """numba's usual steps, with the marks."""

    def define_pipelines(self) -> list[Any]:
        """Return the one pipeline."""
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
