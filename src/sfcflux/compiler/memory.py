"""Let compiled code read and write NumPy's records and rows through a bare address.

numba's own record arrays would serve, but they carry a shape and strides to every access, which
makes the kernel take twice as long to compile. Here nothing is checked: an index must be in range.
"""

import hashlib
import operator
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)


class View(types.Type):
    """A record, or an array of rows or of records."""

    def __init__(self, layout: np.dtype[Any]) -> None:
        self.layout = layout
        super().__init__(f"View_{hashlib.sha256(repr(layout).encode()).hexdigest()[:8]}")


register_model(View)(models.OpaqueModel)


@cache
def _type_of(layout: np.dtype[Any]) -> Any:
    if layout.base.names or layout.ndim > 1:
        return View(layout)
    kind = numba.from_dtype(layout.base)
    return types.CPointer(kind) if layout.ndim else kind


def _item(layout: np.dtype[Any], axes: int) -> np.dtype[Any]:
    return np.dtype((layout.base, layout.shape[axes:]))


def _field(context: Any, builder: Any, view: View, pointer: Any, name: str) -> tuple[Any, Any]:
    layout, offset = view.layout.fields[name][:2]  # type: ignore[index]
    return layout, builder.gep(pointer, [context.get_constant(types.intp, offset)], inbounds=True)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    (view, index, *_), (pointer, value, *_) = signature.args, values
    if isinstance(index, types.BaseTuple):
        places = [(builder.extract_value(value, n), kind) for n, kind in enumerate(index)]
    else:
        places = [(value, index)]
    for axis, (place, kind) in enumerate(places):
        layout = _item(view.layout, axis + 1)
        stride = context.get_constant(types.intp, layout.itemsize)
        offset = builder.mul(context.cast(builder, place, kind, types.intp), stride, flags=["nsw"])
        pointer = builder.gep(pointer, [offset], inbounds=True)
    return layout, pointer


def _load(context: Any, builder: Any, layout: np.dtype[Any], pointer: Any) -> Any:
    kind = _type_of(layout)
    if layout.names or layout.ndim:
        return builder.bitcast(pointer, context.get_value_type(kind))
    typed = builder.bitcast(pointer, context.get_data_type(kind).as_pointer())
    return context.unpack_value(builder, kind, typed)


def _store(context: Any, builder: Any, layout: Any, pointer: Any, kind: Any, value: Any) -> None:
    if isinstance(kind, View):
        size = context.get_constant(types.intp, layout.itemsize)
        cgutils.raw_memcpy(builder, pointer, value, size, 1)
        return
    target = _type_of(layout)
    typed = builder.bitcast(pointer, context.get_data_type(target).as_pointer())
    context.pack_value(builder, target, context.cast(builder, value, kind, target), typed)


@infer_getattr
class _Fields(templates.AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        return _type_of(view.layout[name]) if name in (view.layout.names or ()) else None


@type_callable(operator.getitem)
def _type_getitem(_: Any) -> Any:
    def typer(view: Any, index: Any) -> Any:
        if isinstance(view, View):
            return _type_of(_item(view.layout, len(index) if hasattr(index, "__len__") else 1))
        return None

    return typer


@type_callable(operator.setitem)
def _type_setitem(_: Any) -> Any:
    return lambda view, index, value: types.none if isinstance(view, View) else None


@lower_getattr_generic(View)
def _getattr(context: Any, builder: Any, view: View, pointer: Any, name: str) -> Any:
    return _load(context, builder, *_field(context, builder, view, pointer, name))


@lower_setattr_generic(View)
def _setattr(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    place = _field(context, builder, signature.args[0], values[0], name)
    _store(context, builder, *place, signature.args[1], values[1])


@lower_builtin(operator.getitem, View, types.Any)
def _getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _load(context, builder, *_element(context, builder, signature, values))


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place = _element(context, builder, signature, values)
    _store(context, builder, *place, signature.args[2], values[2])
    return context.get_dummy_value()


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Have the processor load an address into its cache. It need not be a valid one."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> None:
        arguments = [
            builder.inttoptr(values[0], cgutils.voidptr_t),
            *map(cgutils.int32_t, (0, 3, 1)),
        ]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), arguments
        )

    return types.none(address), generate


def array_at(item: Any) -> Any:
    """Return a compiled function from an address to the array of such items that starts there."""
    kind = _type_of(np.dtype((item, (1,))))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(kind))

    return intrinsic(lambda _, address: (kind(address), generate))
