"""Vector instructions on the numbers that belong to a sparse set's points.

A sparse set is an array of *entries*. An entry holds the number of a *tile* of 32 consecutive
points in its upper half, and a mask of those points in its lower half. An array of numbers has one
for each point, and is padded to whole tiles.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 32

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)


class Lanes:
    """Loads the tiles of one array."""

    def __init__(self, context: Any, builder: Any, kind: Any, values: Any) -> None:
        self.builder = builder
        self.floating = isinstance(kind.dtype, types.Float)
        self.element = context.get_value_type(kind.dtype)
        self.vector = ir.VectorType(self.element, TILE)
        data = context.make_array(kind)(context, builder, values).data
        self._tiles = builder.bitcast(data, self.vector.as_pointer())

    def spread(self, value: Any) -> Any:
        single = self.builder.insert_element(self.vector(ir.Undefined), value, _INDEX(0))
        return self.builder.shuffle_vector(single, single, ir.VectorType(_INDEX, TILE)(None))

    def load(self, entry: Any) -> tuple[Any, Any, Any]:
        """The tile's address, its numbers and the entry's mask."""
        builder = self.builder
        place = builder.gep(self._tiles, [builder.lshr(entry, _WORD(32))])
        mask = builder.bitcast(builder.trunc(entry, _INDEX), ir.VectorType(ir.IntType(1), TILE))
        return place, builder.load(place, align=1), mask

    def add(self, left: Any, right: Any) -> Any:
        return (self.builder.fadd if self.floating else self.builder.add)(left, right)

    def compare(self, operator: str, left: Any, right: Any) -> Any:
        compare = self.builder.fcmp_ordered if self.floating else self.builder.icmp_signed
        return compare(operator, left, right)

    def fold(self, combine: Callable[[Any, Any], Any], vector: Any) -> Any:
        """Combine all lanes by halving, in an order that is the same on every processor."""
        width = TILE
        while width > 1:
            width //= 2
            low, high = (
                self.builder.shuffle_vector(
                    vector, vector, ir.VectorType(_INDEX, width)(list(range(first, first + width)))
                )
                for first in (0, width)
            )
            vector = combine(low, high)
        return self.builder.extract_element(vector, _INDEX(0))


def _each_entry(context: Any, builder: Any, kind: Any, row: Any, body: Callable[..., Any]) -> None:
    array = context.make_array(kind)(context, builder, row)
    with cgutils.for_range(builder, builder.extract_value(array.shape, 0)) as loop:
        body(builder.load(builder.gep(array.data, [loop.index])))


@intrinsic
def _add_to(_context: Any, values: Any, row: Any, _amount: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, values, arguments[0])
        amounts = lanes.spread(arguments[2])

        def add(entry: Any) -> None:
            place, tile, mask = lanes.load(entry)
            raised = lanes.add(tile, builder.select(mask, amounts, lanes.vector(None)))
            builder.store(raised, place, align=1)

        _each_entry(context, builder, row, arguments[1], add)
        return context.get_dummy_value()

    return types.void(values, row, values.dtype), generate


def _folding(operator: str) -> Any:
    """The sum, or the extreme by a comparison, of a row's numbers and a starting value."""

    def declare(_context: Any, values: Any, row: Any, _start: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lanes = Lanes(context, builder, values, arguments[0])
            idle = lanes.vector(None) if operator == "+" else lanes.spread(arguments[2])
            totals = cgutils.alloca_once_value(builder, idle)

            def combine(left: Any, right: Any) -> Any:
                if operator == "+":
                    return lanes.add(left, right)
                return builder.select(lanes.compare(operator, left, right), left, right)

            def absorb(entry: Any) -> None:
                _, tile, mask = lanes.load(entry)
                total = builder.load(totals)
                builder.store(combine(total, builder.select(mask, tile, idle)), totals)

            _each_entry(context, builder, row, arguments[1], absorb)
            return combine(lanes.fold(combine, builder.load(totals)), arguments[2])

        return values.dtype(values, row, values.dtype), generate

    return intrinsic(declare)


def _selecting(operator: str) -> Any:
    def declare(_context: Any, values: Any, _entry: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lanes = Lanes(context, builder, values, arguments[0])
            _, tile, mask = lanes.load(arguments[1])
            hits = builder.and_(mask, lanes.compare(operator, tile, lanes.spread(arguments[2])))
            return builder.zext(builder.bitcast(hits, _INDEX), _WORD)

        return types.int64(values, types.int64, values.dtype), generate

    return intrinsic(declare)


@intrinsic
def _row_of(_context: Any, rows: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        starts, row = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(rows, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        )
        place = builder.gep(starts.data, [arguments[1]])
        start, end = builder.load(place), builder.load(builder.gep(place, [_WORD(1)]))
        row.data, row.nitems = builder.gep(row.data, [start]), builder.sub(end, start)
        row.shape = cgutils.pack_array(builder, [row.nitems])
        return row._getvalue()

    return rows[1](rows, types.int64), generate


# Row i of a pair of starts and items. A slice would cost more than a short row's whole use.
row_of: Any = _row_of

# These take an array, a sparse set and a number.
add_to: Any = _add_to
sum_over = _folding("+")
least_over = _folding("<")
most_over = _folding(">")

# These take an array, one entry and a number, and give the mask of the entry's points that match.
where_equal = _selecting("==")
where_below = _selecting("<")
where_above = _selecting(">")
