"""Hands a NamedTuple of arrays and numbers to compiled code as one pointer.

numba would pass each word of each array as an argument of its own. That is some 500 for a railway, in every
call of every step, and most of the time of compiling would go to them. Compiled code reads such a tuple by
the names of its fields only. Its arrays are borrowed for the call, so a kernel may not return one.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox


def is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


def pass_by_reference(named_tuple: type) -> None:
    typeof_impl.register(named_tuple)(_type_of)


class _Fields(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(str(fields).encode()).hexdigest()[:16]}")


def _type_of(value: Any, context: Any) -> Any:
    fields = {
        name: (_type_of if is_named_tuple(type(item)) else typeof_impl)(item, context)
        for name, item in zip(value._fields, value, strict=True)
    }
    if all(
        isinstance(kind, _Fields | types.Array | types.Number | types.Boolean) for kind in fields.values()
    ):
        return _Fields(type(value).__name__, fields)
    return typeof_impl.dispatch(tuple)(value, context)


@register_model(_Fields)
class _Pointer(models.PrimitiveModel):
    """To a block of the fields, with those of inner tuples in line."""

    def __init__(self, manager: Any, kind: _Fields) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)
        self._offsets, self.size = dict[str, int](), 0
        for name, field in kind.fields.items():
            self._offsets[name] = self.size
            if isinstance(field, _Fields):
                self.size += manager[field].size
            elif isinstance(field, types.Array):
                self.size += 8 * (5 + 2 * field.ndim)
            else:
                self.size += 16 if isinstance(field, types.Complex) else 8

    def address(self, builder: Any, block: Any, name: str) -> Any:
        return builder.gep(block, [cgutils.intp_t(self._offsets[name])], inbounds=True)

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Says that nothing writes to the block, so that loops keep its fields in registers."""
        if isinstance(value, ir.Argument) and "alwaysinline" not in builder.function.attributes:
            value.add_attribute("noalias")
        return value


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Fields

    def generic_resolve(self, kind: _Fields, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


@lower_getattr_generic(_Fields)
def _read(context: Any, builder: Any, kind: _Fields, block: Any, name: str) -> Any:
    field, address = kind.fields[name], context.data_model_manager[kind].address(builder, block, name)
    if isinstance(field, _Fields):
        return address
    value = builder.load(builder.bitcast(address, context.get_value_type(field).as_pointer()))
    if isinstance(field, types.Array):  # one that is seen to have no owner needs no reference counts
        owner = context.data_model_manager[field].get_field_position("meminfo")
        return builder.insert_value(value, value.type.elements[owner](None), owner)
    return value


@unbox(_Fields)
def _unbox(kind: _Fields, value: Any, unboxer: Any) -> Any:
    words = unboxer.context.data_model_manager[kind].size // 8
    block = cgutils.alloca_once(unboxer.builder, ir.ArrayType(ir.IntType(64), words))
    block = unboxer.builder.bitcast(block, cgutils.voidptr_t)
    _fill(kind, value, unboxer, block)
    return NativeValue(block, is_error=unboxer.pyapi.c_api_error())


def _fill(kind: _Fields, value: Any, unboxer: Any, block: Any) -> None:
    builder, model = unboxer.builder, unboxer.context.data_model_manager[kind]
    for k, (name, field) in enumerate(kind.fields.items()):
        item, address = unboxer.pyapi.tuple_getitem(value, k), model.address(builder, block, name)
        if isinstance(field, _Fields):
            _fill(field, item, unboxer, address)
        elif isinstance(field, types.Array):
            adaptor = ir.FunctionType(cgutils.int32_t, [item.type, address.type])
            borrow = cgutils.get_or_insert_function(builder.module, adaptor, "numba_adapt_ndarray")
            builder.call(borrow, [item, address])
        else:
            number = unboxer.unbox(field, item).value
            builder.store(number, builder.bitcast(address, number.type.as_pointer()))
