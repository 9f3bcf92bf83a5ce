"""Arrays as bare pointers, for compiled code.

An array is seven words, and each index is checked for its sign. The loops read a dozen tables
at each event, and with pointers they compile, and run, in much less time.
"""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)


class _Rows(types.Type):  # type: ignore[misc]
    """The address of a first record. Indexing gives a record that can be changed in place."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Rows({record})")


register_model(_Rows)(models.OpaqueModel)


def _type_row(context: Any) -> Any:
    return lambda rows, index: (
        rows.record if isinstance(rows, _Rows) and isinstance(index, types.Integer) else None
    )


def _lower_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.bitcast(arguments[0], context.get_value_type(signature.return_type))
    return builder.gep(first, [arguments[1]], inbounds=True)


def _pointer_type(array: Any) -> Any:
    of_records = isinstance(array.dtype, types.Record)
    return _Rows(array.dtype) if of_records else types.CPointer(array.dtype)


def _pointer(context: Any, builder: Any, array: Any, value: Any) -> Any:
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(data, context.get_value_type(_pointer_type(array)))


def _address(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pointer(context, builder, array, arguments[0])

    return _pointer_type(array)(array), generate


class _Tables(types.Type):  # type: ignore[misc]
    """A named tuple of arrays as one word: the address of a list of their addresses."""

    def __init__(self, arrays: Any) -> None:
        self.fields = dict(zip(arrays.fields, map(_pointer_type, arrays), strict=True))
        super().__init__(f"Tables({arrays.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.name, *self.fields.values()


register_model(_Tables)(models.OpaqueModel)


@infer_getattr
class _TableTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Tables

    def generic_resolve(self, tables: _Tables, name: str) -> Any:
        return tables.fields.get(name)


def _lower_table(context: Any, builder: Any, tables: _Tables, value: Any, name: str) -> Any:
    first = builder.bitcast(value, context.get_value_type(tables.fields[name]).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, first, list(tables.fields).index(name)))


def _addresses(typing_context: Any, arrays: Any) -> Any:
    """The list is on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = cgutils.alloca_once(builder, cgutils.voidptr_t, size=len(arrays))
        for place, array in enumerate(arrays):
            first = _pointer(context, builder, array, builder.extract_value(arguments[0], place))
            slot = cgutils.gep_inbounds(builder, slots, place)
            builder.store(builder.bitcast(first, cgutils.voidptr_t), slot)
        return builder.bitcast(slots, cgutils.voidptr_t)

    return _Tables(arrays)(arrays), generate


lower_getattr_generic(_Tables)(_lower_table)
type_callable(operator.getitem)(_type_row)
lower_builtin(operator.getitem, _Rows, types.Integer)(_lower_row)
address = intrinsic(_address)
addresses = intrinsic(_addresses)
