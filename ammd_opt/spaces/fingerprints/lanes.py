"""Vector instructions that compare one fingerprint with many, a feature at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

SLICE_WORDS = 4  # of 64 targets each
GROUP = 8  # features, which are added between two looks at the counters
PLANES = 7  # the bits of a counter
BYTE_LANES = 64

_WORD = ir.IntType(64)


def _data(context: Any, builder: Any, kind: Any, array: Any, element: Any = None) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return data if element is None else builder.bitcast(data, element.as_pointer())


@intrinsic
def _count_misses(
    _context: Any, slices: Any, features: Any, _first: Any, _end: Any, _start: Any, out: Any
) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_WORD, SLICE_WORDS)
        rows, planes_out = (
            _data(context, builder, kind, arguments[at], vector)
            for kind, at in ((slices, 0), (out, 5))
        )
        numbers, (first, end, start) = (
            _data(context, builder, features, arguments[1]),
            arguments[2:5],
        )
        one, zero = vector([-1] * SLICE_WORDS), vector(None)
        bits = [
            builder.trunc(builder.lshr(start, _WORD(bit)), ir.IntType(1)) for bit in range(PLANES)
        ]
        initial = [builder.select(bit, one, zero) for bit in bits] + [zero]
        planes = [cgutils.alloca_once_value(builder, value) for value in initial]
        alive, done = (
            cgutils.alloca_once_value(builder, cgutils.false_bit),
            builder.append_basic_block(),
        )

        def add(plane: Any, left: Any, right: Any) -> Any:
            """A carry-save adder: the sum stays in the plane, and the carry is returned."""
            held, odd = builder.load(plane), builder.xor(left, right)
            builder.store(builder.xor(held, odd), plane)
            return builder.or_(builder.and_(left, right), builder.and_(held, odd))

        def carry_of(at: Any, offset: int, level: int) -> Any:
            if level == 0:
                number = builder.load(builder.gep(numbers, [builder.add(at, _WORD(offset))]))
                return builder.load(builder.gep(rows, [builder.zext(number, _WORD)]), align=8)
            halves = [carry_of(at, offset + half * 2 ** (level - 1), level - 1) for half in (0, 1)]
            return add(planes[level - 1], *halves)

        with cgutils.for_range_slice(builder, first, end, _WORD(GROUP)) as (at, _):
            carry = carry_of(at, 0, 3)
            for plane in planes[3:PLANES]:
                carry = add(plane, carry, zero)
            builder.store(dead := builder.or_(builder.load(planes[-1]), carry), planes[-1])
            whole = ir.IntType(64 * SLICE_WORDS)
            with builder.if_then(
                builder.icmp_unsigned("==", builder.bitcast(dead, whole), whole(-1))
            ):
                builder.branch(done)
        for at, plane in enumerate(planes):
            builder.store(builder.load(plane), builder.gep(planes_out, [_WORD(at)]), align=8)
        builder.store(cgutils.true_bit, alive)
        builder.branch(done)
        builder.position_at_end(done)
        return builder.load(alive)

    return types.boolean(slices, features, types.int64, types.int64, types.int64, out), generate


@intrinsic
def _add_rows(_context: Any, table: Any, features: Any, _first: Any, _end: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), BYTE_LANES)
        rows, numbers = (
            _data(context, builder, table, arguments[0], vector),
            _data(context, builder, features, arguments[1]),
        )
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range_slice(builder, arguments[2], arguments[3], _WORD(1)) as (at, _):
            number = builder.zext(builder.load(builder.gep(numbers, [at])), _WORD)
            row = builder.load(builder.gep(rows, [number]), align=1)
            builder.store(builder.add(builder.load(total), row), total)
        builder.store(
            builder.load(total), _data(context, builder, out, arguments[4], vector), align=1
        )
        return context.get_dummy_value()

    return types.void(table, features, types.int64, types.int64, out), generate


# Adds the slices of `features[first:end]`, whole groups, to bit-sliced counters that begin at
# `start`. False as soon as all have overflowed. Else `out` gets the planes, and then the overflows.
count_misses: Any = _count_misses
# Writes the sum of the table's rows `features[first:end]`, of BYTE_LANES bytes each.
add_rows: Any = _add_rows
