"""Integer vectors for Numba: the one place that knows an instruction set.

A vector has LANES signed lanes of 16, 32 or 64 bits. The operators + - * & | ^ << >> wrap as in C; < > == give
a mask for `select`. A plain integer on the right stands for that value in every lane. Only `q15_multiply` names an
instruction: LLVM picks the rest, and no operation's result depends on LANES. In portable code each operation on 16-bit
lanes is a weak function, so that a library for another CPU can put that CPU's instructions in its place.

Loads and stores check nothing. Callers pass C-contiguous arrays and an index into their flattened elements.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .target import LANES, VECTOR_UNIT, inline

Vec: TypeAlias = Any
"""Annotates a vector in compiled code."""

LINE_WORDS = 32
"""16-bit words in a cache line."""

_Q15_INSTRUCTION = {
    "avx512": "llvm.x86.avx512.pmul.hr.sw.512",
    "avx2": "llvm.x86.avx2.pmul.hr.sw",
    "ssse3": "llvm.x86.ssse3.pmul.hr.sw.128",
    "neon": "llvm.aarch64.neon.sqrdmulh.v8i16",
}.get(VECTOR_UNIT)


class _Vector(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Vector{bits}x{LANES}")


def _llvm(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), LANES)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _llvm(kind.bits))


def _shuffle(builder: Any, a: Any, b: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(cgutils.int32_t, len(lanes)), list(lanes)))


def _convert(builder: Any, value: Any, bits: int) -> Any:
    """A vector or a scalar, sign-extended or truncated to a vector of `bits`."""
    is_vector = isinstance(value.type, ir.VectorType)
    width = (value.type.element if is_vector else value.type).width
    target = _llvm(bits) if is_vector else ir.IntType(bits)
    if width != bits:
        value = (builder.sext if width < bits else builder.trunc)(value, target)
    if is_vector:
        return value
    first = builder.insert_element(ir.Constant(_llvm(bits), ir.Undefined), value, cgutils.int32_t(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    name = name.format(f"v{LANES}{getattr(args[0].type, 'element', '')}")
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _replaceable(builder: Any, name: str, emit: Callable[..., Any], *args: Any) -> Any:
    if _Q15_INSTRUCTION or args[0].type != _llvm(16):
        return emit(builder, *args)
    name = f"lifesign.{name.strip('_')}"
    if name not in builder.module.globals:
        function = ir.Function(builder.module, ir.FunctionType(_llvm(16), [_llvm(16)] * len(args)), name)
        function.linkage = "linkonce_odr"
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(emit(body, *function.args))
    return builder.call(builder.module.globals[name], args)


def _binary(function: Any, emit: Callable[..., Any], result_bits: int | None = None) -> None:
    """Teach Numba `function(vector, vector or integer)`."""

    def result(a: Any, b: Any) -> _Vector | None:
        matches = isinstance(a, _Vector) and (a == b or isinstance(b, types.Integer))
        return _Vector(result_bits or a.bits) if matches else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args[0], _convert(builder, args[1], signature.args[0].bits)
        return emit(builder, a, b) if result_bits else _replaceable(builder, emit.__name__, emit, a, b)

    type_callable(function)(lambda context: result)
    lower_builtin(function, _Vector, _Vector)(lower)
    lower_builtin(function, _Vector, types.Integer)(lower)


_OPERATORS = {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor"}
for _name, _method in {**_OPERATORS, "lshift": "shl", "rshift": "ashr"}.items():
    _binary(getattr(operator, f"__{_name}__"), getattr(ir.IRBuilder, _method))
    _binary(getattr(operator, f"__i{_name}__"), getattr(ir.IRBuilder, _method))
_binary(operator.lt, lambda builder, a, b: builder.icmp_signed("<", a, b), result_bits=1)
_binary(operator.gt, lambda builder, a, b: builder.icmp_signed(">", a, b), result_bits=1)
_binary(operator.eq, lambda builder, a, b: builder.icmp_signed("==", a, b), result_bits=1)


def _lanewise(emit: Callable[..., Any]) -> Any:
    """Turn `emit(builder, a, b)` into a function `f(a, b)` for compiled code."""
    _binary(emit, emit)
    return emit


@_lanewise
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "llvm.smax.{}", a, b)


@_lanewise
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "llvm.smin.{}", a, b)


@_lanewise
def unsigned_shift(builder: Any, a: Any, bits: Any) -> Any:
    """To the right. AVX2 has no other for 64-bit lanes."""
    return builder.lshr(a, bits)


@_lanewise
def q15_multiply(builder: Any, a: Any, b: Any) -> Any:
    """(a * b + 2**14) >> 15 on 16-bit lanes. x86 and ARM differ on -32768 * -32768, so no kernel forms it."""
    if _Q15_INSTRUCTION:
        return _call(builder, _Q15_INSTRUCTION, a, b)
    product = builder.mul(_convert(builder, a, 32), _convert(builder, b, 32))
    rounded = builder.add(product, ir.Constant(_llvm(32), 1 << 14))
    return _convert(builder, builder.ashr(rounded, ir.Constant(_llvm(32), 15)), 16)


def _unary(emit: Callable[..., Any], bits: int | None = None) -> Any:
    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        return _Vector(bits or a.bits)(a), lambda context, builder, signature, args: emit(builder, args[0])

    return operation


def _to_width(bits: int) -> Any:
    return _unary(lambda builder, a: _convert(builder, a, bits), bits)


def _absolute(builder: Any, a: Any) -> Any:
    return _call(builder, "llvm.abs.{}", a, cgutils.false_bit)


def permutation(pattern: Sequence[int]) -> Any:
    """A function that rearranges every group of len(pattern) lanes; that length must divide 8."""
    group = len(pattern)
    lanes = [lane - lane % group + pattern[lane % group] for lane in range(LANES)]
    return _unary(lambda builder, a: _shuffle(builder, a, a, lanes))


i16, i32, i64 = _to_width(16), _to_width(32), _to_width(64)  # from a vector of any width, or from one integer
absolute = _unary(lambda builder, a: _replaceable(builder, "absolute", _absolute, a))
leading_zeros = _unary(lambda builder, a: _call(builder, "llvm.ctlz.{}", a, cgutils.false_bit))


@intrinsic
def select(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    return yes(mask, yes, yes), lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = builder.bitcast(args[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), emit


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """The condition itself. What depends on it stays behind a branch, out of a loop's way."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "llvm.expect.i1", args[0], cgutils.false_bit)

    return types.boolean(types.boolean), emit


def _across_lanes(reduction: str) -> Any:
    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = ir.FunctionType(ir.IntType(a.bits), [args[0].type])
            name = f"llvm.vector.reduce.{reduction}.v{LANES}i{a.bits}"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

        return types.Integer.from_bitwidth(a.bits)(a), emit

    return operation


sum_of_lanes, largest_lane, bits_of_lanes = _across_lanes("add"), _across_lanes("smax"), _across_lanes("or")


def _element(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _lanes_at(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    pointer = _element(context, builder, kind, array, index)
    return builder.bitcast(pointer, _llvm(kind.dtype.bitwidth).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_lanes_at(context, builder, array, *args), align=2)

    return _Vector(array.dtype.bitwidth)(array, types.intp), emit


@intrinsic
def load_packed(_: Any, array: Any, index: Any) -> Any:
    """12-bit values from the `index`th on, high bit first. Each fills the top of a lane, over four bits of rubbish."""
    group = min(LANES, 8)  # a wider shuffle of bytes is slow

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.bitcast(context.make_array(array)(context, builder, args[0]).data, cgutils.voidptr_t)
        start = builder.gep(data, [builder.add(args[1], builder.ashr(args[1], args[1].type(1)))])
        group_bytes = ir.VectorType(cgutils.int8_t, 3 * group // 2)
        low_then_high = [3 * lane // 2 + byte for lane in range(group) for byte in (1, 0)]
        pieces = []
        for byte in range(0, 3 * LANES // 2, group_bytes.count):
            pointer = builder.bitcast(builder.gep(start, [cgutils.int32_t(byte)]), group_bytes.as_pointer())
            piece = builder.load(pointer, align=1)
            pieces.append(_shuffle(builder, piece, piece, low_then_high))
        while len(pieces) > 1:
            first, second, *pieces = pieces
            pieces.append(_shuffle(builder, first, second, range(2 * first.type.count)))
        return builder.mul(builder.bitcast(pieces[0], _llvm(16)), ir.Constant(_llvm(16), [1, 16] * (LANES // 2)))

    return _Vector(16)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The lanes are widened or cut to the array's elements."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        lanes = _convert(builder, args[2], array.dtype.bitwidth)
        builder.store(lanes, _lanes_at(context, builder, array, *args[:2]), align=2)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for memory that will be read soon. The index may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if VECTOR_UNIT == "pairs":  # such a core's memory is near
            return
        pointer = builder.bitcast(_element(context, builder, array, *args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, second_cache, data = map(cgutils.int32_t, (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, for_reading, second_cache, data])

    return types.void(array, types.intp), emit


@intrinsic
def broadcast_pair(_: Any, array: Any, index: Any) -> Any:
    """Fill 16-bit lanes from an int32 that holds the value twice: on x86 that is a plain load, with no shuffle."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        halves = ir.VectorType(cgutils.int32_t, LANES // 2)
        pair = builder.load(_element(context, builder, array, *args))
        first = builder.insert_element(ir.Constant(halves, ir.Undefined), pair, cgutils.int32_t(0))
        return builder.bitcast(builder.shuffle_vector(first, first, ir.Constant(halves, None)), _llvm(16))

    return _Vector(16)(array, types.intp), emit


def _pair_sums(builder: Any, pairs: Any) -> Any:
    """Of the squares of 16-bit lanes, in 32 bits. It is one instruction on x86."""
    wide = builder.sext(pairs, ir.VectorType(cgutils.int32_t, pairs.type.count))
    squares = builder.mul(wide, wide)
    return builder.add(*(_shuffle(builder, squares, squares, range(odd, pairs.type.count, 2)) for odd in (0, 1)))


@intrinsic
def power_of(_: Any, re: Any, im: Any) -> Any:
    """re² + im², from 16-bit lanes to 64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = _shuffle(builder, args[0], args[1], [lane + part for lane in range(LANES) for part in (0, LANES)])
        return builder.zext(_pair_sums(builder, pairs), _llvm(64))

    return _Vector(64)(re, im), emit


@intrinsic
def add_power(_: Any, sums: Any, index: Any, re: Any, im: Any, shift: Any) -> Any:
    """For each pair of 16-bit lanes, add (the sum of its four squares) >> shift to one of LANES / 2 int32 sums."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        halves = ir.VectorType(cgutils.int32_t, LANES // 2)
        power = builder.add(_pair_sums(builder, args[2]), _pair_sums(builder, args[3]))
        shifts = _convert(builder, args[4], 32)
        power = builder.lshr(power, _shuffle(builder, shifts, shifts, range(LANES // 2)))
        pointer = builder.bitcast(_element(context, builder, sums, *args[:2]), halves.as_pointer())
        builder.store(builder.add(builder.load(pointer, align=4), power), pointer, align=4)

    return types.void(sums, types.intp, re, im, types.intp), emit


def _interleaving(run: int, half: int) -> list[int]:
    """Lanes that alternate runs from one half of two vectors. Short runs stay inside 128 bits, as x86's do."""
    if run >= 8:  # whole 128-bit pieces: the even ones of both vectors, or the odd ones
        return [lane for lane in range(2 * LANES) if lane // 8 % 2 == half]
    piece = min(LANES, 8)
    starts = [base + piece // 2 * half + step for base in range(0, LANES, piece) for step in range(0, piece // 2, run)]
    return [source + start + lane for start in starts for source in (0, LANES) for lane in range(run)]


def _turned(builder: Any, make_row: Callable[[int], Any]) -> Iterator[tuple[int, Any]]:
    """Each column of a square, with its number. Eight rows are in hand at a time, so that few leave the registers."""
    vectors, columns = (
        dict[int, Any](),
        {row: list(range(LANES)) for row in range(LANES)},
    )  # `columns` follows each lane

    def interleave(rows: range) -> None:
        for run in (rows.step << bit for bit in range(len(rows).bit_length() - 1)):
            for a, b in ((row, row + run) for row in rows if not row & run):
                pair, both = (vectors[a], vectors[b]), columns[a] + columns[b]
                for half, row in enumerate((a, b)):
                    order = _interleaving(run, half)
                    shuffle = partial(_shuffle, lanes=order)
                    vectors[row] = _replaceable(builder, f"interleave.{run}.{half}", shuffle, *pair)
                    columns[row] = [both[lane] for lane in order]

    group = min(LANES, 8)
    for rows in (range(first, first + group) for first in range(0, LANES, group)):
        vectors |= {row: make_row(row) for row in rows}
        interleave(rows)
    for rows in (range(first, LANES, group) for first in range(group)):
        interleave(rows)
        yield from ((columns[row][0], vectors[row]) for row in rows)


@intrinsic
def transpose_rows(typing: Any, row_of: Any, given: Any, target: Any, slots: Any, first: Any) -> Any:
    """Of the LANES x LANES int16 whose rows are `row_of(row, *given)`, store column j at target[slots[first + j]].

    If `slots` is an integer, column j goes to target[first + j * slots].
    """
    is_table, call = isinstance(slots, types.Array), row_of.get_call_type(typing, (types.intp, *given), {})

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _, values, out, table, first = args
        function, others = context.get_function(row_of, call), cgutils.unpack_tuple(builder, values)
        for column, vector in _turned(builder, lambda row: function(builder, [first.type(row), *others])):
            if is_table:
                slot = builder.load(_element(context, builder, slots, table, builder.add(first, first.type(column))))
            else:
                slot = builder.add(first, builder.mul(first.type(column), table))
            builder.store(vector, _lanes_at(context, builder, target, out, slot), align=2)

    return types.void(row_of, given, target, slots if is_table else types.intp, types.intp), emit


@inline
def _row_at(row: int, source: np.ndarray, start: int, stride: int, rows: int) -> Vec:
    return load(source, start + min(row, rows - 1) * stride)


@inline
def transpose(
    source: np.ndarray, start: int, stride: int, rows: int, target: np.ndarray, slots: Any, first: int
) -> None:
    """Row r begins at source[start + r * stride]. When `rows` < LANES, the last row fills the spare lanes."""
    transpose_rows(_row_at, (source, np.intp(start), np.intp(stride), np.intp(rows)), target, slots, first)
