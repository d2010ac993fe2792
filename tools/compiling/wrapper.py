"""The function that C calls, in LLVM's language. It hands Numba's code its arguments, nearly all as constants."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .functions import COUNT, Array, Function

CALLEE = "numba_entry"


def narrowed(value: Any) -> Any:
    """With int32 tables in place of int64 ones. Numba widens them again as it reads them."""
    if isinstance(value, tuple):
        parts = map(narrowed, value)
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    is_wide = isinstance(value, np.ndarray) and value.dtype == np.int64 and 0 < np.abs(value).max(initial=0) < 2**31
    return value.astype(np.int32) if is_wide else value


class Wrapper:
    """`text` defines `name(memory, inputs, count if there is one, outputs)`, which calls CALLEE.

    `kinds` are the types of that function's parameters.
    """

    def __init__(self, name: str, function: Function, built_in: tuple, kinds: list[str], alignment: int) -> None:
        self.memory_bytes = self.table_bytes = 0
        self._alignment = alignment
        self._tables: list[str] = []
        self._lines: list[str] = []
        self._pointers: list[str] = []

        arrays = function.inputs + function.outputs
        values = [word for array in arrays for word in self._passed(array, function)] + list(self._built_in(built_in))
        arguments = (f"{kind} {value}" for kind, value in zip(kinds, ["%result", "%fault", *values], strict=True))
        parameters = [f"ptr %{array.name}" for array in arrays]
        parameters[len(function.inputs) : 0] = ["i32 %count"] * bool(function.counted)
        count = "%count" if function.counted else "1"

        # Parameters of an inner function are the one way to tell LLVM that no two arrays overlap.
        apart = ", ".join(f"ptr noalias %array{index}" for index in range(len(self._pointers)))
        self.text = "\n".join(
            [
                *self._tables,
                f"declare i32 @{CALLEE}({', '.join(kinds)})",
                f"define private void @apart(i64 %count, {apart}) {{",
                "%result = alloca i64",
                "%fault = alloca ptr",
                *(line for line in self._lines if "%count" in line),
                f"call i32 @{CALLEE}({', '.join(arguments)})",
                "ret void }",
                f"define void @{name}(ptr align 8 %memory, {', '.join(parameters)}) {{",
                *(line for line in self._lines if "%count" not in line),
                f"%wanted = call i32 @llvm.smax.i32(i32 {count}, i32 0)",
                "%rows = zext i32 %wanted to i64",
                f"call void @apart(i64 %rows, {', '.join(f'ptr {each}' for each in self._pointers)})",
                "ret void }",
            ]
        )

    def _passed(self, array: Array, function: Function) -> list[Any]:
        pointer = f"%{array.name}"
        like: np.ndarray = np.zeros(function.shape_of(array), array.dtype)
        if array.default is not None:
            is_null = self._value(f"icmp eq ptr {pointer}, null")
            pointer = self._value(f"select i1 {is_null}, ptr {self._table(array.default)}, ptr {pointer}")
        size, length = like.size, len(like)
        if array.axes[0] == COUNT:
            return self._array(pointer, like, self._value(f"mul nsw i64 %count, {size}"), "%count")
        return self._array(pointer, like, size, length)

    def _built_in(self, value: Any) -> Iterator[Any]:
        if isinstance(value, tuple):
            for each in value:
                yield from self._built_in(each)
        elif isinstance(value, np.ndarray):
            pointer = self._table(value) if value.any() else self._memory(value)
            yield from self._array(pointer, value, value.size, len(value))
        else:
            yield int(value)

    def _array(self, pointer: str, like: np.ndarray, size: int | str, length: int | str) -> list[Any]:
        """As Numba passes one between compiled functions."""
        self._pointers.append(pointer)
        data, strides = f"%array{len(self._pointers) - 1}", np.empty(like.shape, like.dtype).strides
        return ["null", "null", size, like.itemsize, data, length, *like.shape[1:], *strides]

    def _table(self, array: np.ndarray) -> str:
        name, kind = f"@table{len(self._tables)}", f"i{8 * array.itemsize}"
        numbers = ", ".join(f"{kind} {number}" for number in array.ravel().tolist())
        self._tables.append(f"{name} = private constant [{array.size} x {kind}] [{numbers}], align {self._alignment}")
        self.table_bytes += array.nbytes
        return name

    def _memory(self, array: np.ndarray) -> str:
        start = self.memory_bytes
        self.memory_bytes += array.nbytes + -array.nbytes % self._alignment
        return self._value(f"getelementptr inbounds i8, ptr %memory, i64 {start}")

    def _value(self, instruction: str) -> str:
        self._lines.append(f"%value{len(self._lines)} = {instruction}")
        return f"%value{len(self._lines) - 1}"
