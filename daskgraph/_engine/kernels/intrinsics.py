"""Processor instructions that kernels need and Numba does not offer. None checks its bounds."""

import sys
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

AHEAD = 16  # turns of a loop between a prefetch and the use of its element
_instruction: Any = intrinsic  # kernels call these without the first argument


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, bits: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(bits).as_pointer())


@_instruction
def load_word(context: Any, data: Any, position: Any) -> Any:
    """Eight bytes from any position, the first of them highest, so that words sort as bytes do."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, 64)
        return builder.bswap(builder.load(pointer, align=1))

    return numba.uint64(data, numba.int64), generate


@_instruction
def word_at(context: Any, data: Any, position: Any) -> Any:
    """Eight bytes from any position, the first of them lowest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.load(_pointer(context, builder, signature, arguments, 64), align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return numba.uint64(data, numba.int64), generate


@_instruction
def store_word(context: Any, data: Any, position: Any, word: Any) -> Any:
    """The reverse of ``load_word``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments, 64)
        builder.store(builder.bswap(arguments[2]), pointer, align=1)

    return numba.void(data, numba.int64, numba.uint64), generate


@_instruction
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Begin to bring an element into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments, 8)
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to read, to keep, data
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(flag.type for flag in flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, *flags])

    return numba.void(array, numba.int64), generate


@_instruction
def popcount(context: Any, word: Any) -> Any:
    """The number of set bits of a uint64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@_instruction
def ahead(context: Any, array: Any, position: Any, by: Any) -> Any:
    """The element so many places on, or else the last: what a loop will soon use as an index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = context.make_array(signature.args[0])(context, builder, arguments[0])
        wanted = builder.add(arguments[1], arguments[2])
        last = builder.sub(values.nitems, wanted.type(1))
        index = builder.select(builder.icmp_signed("<", wanted, last), wanted, last)
        return builder.load(builder.gep(values.data, [index]))

    return array.dtype(array, numba.int64, numba.int64), generate


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _pointer(context, builder, signature, arguments, signature.args[0].dtype.bitwidth)


@_instruction
def fetch_and_add(context: Any, array: Any, index: Any, amount: Any, is_shared: Any) -> Any:
    """Add to an element and return its old value, atomically if other threads share the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _element(context, builder, signature, arguments)
        before = cgutils.alloca_once(builder, arguments[2].type)
        with builder.if_else(arguments[3]) as (shared, alone):
            with shared:
                builder.store(builder.atomic_rmw("add", pointer, arguments[2], "monotonic"), before)
            with alone:
                builder.store(builder.load(pointer), before)
                builder.store(builder.add(builder.load(before), arguments[2]), pointer)
        return builder.load(before)

    return array.dtype(array, numba.int64, array.dtype, numba.boolean), generate


@_instruction
def swap_if(context: Any, array: Any, index: Any, expected: Any, new: Any, is_shared: Any) -> Any:
    """Replace an element that was just read, unless another thread has changed it since.

    Return whether it was replaced. This is compare-and-swap, or a plain store for a lone thread.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _element(context, builder, signature, arguments)
        swapped = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with builder.if_else(arguments[4]) as (shared, alone):
            with shared:
                outcome = builder.cmpxchg(pointer, arguments[2], arguments[3], "seq_cst")
                builder.store(builder.extract_value(outcome, 1), swapped)
            with alone:
                builder.store(arguments[3], pointer)
        return builder.load(swapped)

    return numba.boolean(array, numba.int64, array.dtype, array.dtype, numba.boolean), generate
