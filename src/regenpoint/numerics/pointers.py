"""Arrays as bare pointers, for compiled code.

An array is seven words, and each index is checked for its sign. The loops read a dozen tables
at each event, and with pointers they compile, and run, in much less time.
"""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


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


def _addresses(typing_context: Any, arrays: Any) -> Any:
    """A named tuple of arrays as the same kind of tuple of pointers."""
    result = types.BaseTuple.from_types(list(map(_pointer_type, arrays)), arrays.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            _pointer(context, builder, array, builder.extract_value(arguments[0], place))
            for place, array in enumerate(arrays)
        ]
        return context.make_tuple(builder, result, pointers)

    return result(arrays), generate


type_callable(operator.getitem)(_type_row)
lower_builtin(operator.getitem, _Rows, types.Integer)(_lower_row)
address = intrinsic(_address)
addresses = intrinsic(_addresses)
