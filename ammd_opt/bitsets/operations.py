"""Set operations for kernels, written as 512-bit vector instructions.

Numba's own loops spend more time on their set-up than on a row of eight words, so each operation
emits its loop directly. LLVM splits the vectors on processors with narrower ones. Every row must
hold a whole number of blocks, at least one, and the rows of one call must be equally long.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ammd_opt.core.arrays import BLOCK_WORDS

_WORD = ir.IntType(64)
_BLOCK = ir.VectorType(_WORD, BLOCK_WORDS)
_EMPTY = ir.Constant(_BLOCK, [0] * BLOCK_WORDS)
_LANES = ir.Constant(_BLOCK, list(range(BLOCK_WORDS)))
_NOT_ZERO = ir.IntType(1)(1)

NONE_SCARCE = 2**62

Formula = Callable[..., Any]


class _Rows:
    """Loads and stores the blocks of an operation's rows."""

    def __init__(self, context: Any, builder: Any, kinds: Any, rows: Any) -> None:
        arrays = [
            context.make_array(kind)(context, builder, row)
            for kind, row in zip(kinds, rows, strict=True)
        ]
        self.builder = builder
        self.words = [array.data for array in arrays]
        self.starts = [builder.bitcast(array.data, _BLOCK.as_pointer()) for array in arrays]
        self.length = builder.lshr(builder.extract_value(arrays[0].shape, 0), _WORD(3))

    def load(self, index: Any) -> list[Any]:
        places = [self.builder.gep(start, [index]) for start in self.starts]
        return [self.builder.load(place, align=8) for place in places]

    def store(self, index: Any, block: Any) -> None:
        self.builder.store(block, self.builder.gep(self.starts[0], [index]), align=8)

    def loop(self, body: Callable[[Any], None], length: Any = None) -> None:
        """Run `body` on each block index. The loop is too short to gain from unrolling."""
        builder = self.builder
        before, inside = builder.block, builder.append_basic_block()
        after = builder.append_basic_block()
        builder.branch(inside)
        builder.position_at_end(inside)
        index = builder.phi(_WORD)
        index.add_incoming(_WORD(0), before)
        body(index)
        following = builder.add(index, _WORD(1))
        index.add_incoming(following, builder.block)
        more = builder.icmp_unsigned("<", following, self.length if length is None else length)
        jump = builder.cbranch(more, inside, after)
        module = builder.module
        options = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        # LLVM wants a loop's metadata to name itself first.
        mark = module.add_metadata([ir.MetaDataString(module, str(len(module.metadata))), options])
        # llvmlite has no public way to say that. Without the hint the loop is only slower.
        with suppress(AttributeError):
            mark.operands = (mark, options)
            jump.set_metadata("llvm.loop", mark)
        builder.position_at_end(after)


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [argument])


def _operation(result: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic whose arguments are rows, then whole numbers."""

    def declare(_context: Any, *kinds: Any) -> Any:
        rows = sum(isinstance(kind, types.Array) for kind in kinds[0])

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            loaded = _Rows(context, builder, kinds[0].types[:rows], values[:rows])
            value = emit(builder, loaded, *values[rows:])
            return context.get_dummy_value() if result is types.void else value

        return result(kinds[0]), generate

    def typer(context: Any, *arguments: Any) -> Any:
        return declare(context, types.StarArgTuple.from_types(arguments))

    return intrinsic(typer)


def _assigning(formula: Formula) -> Any:
    def emit(builder: Any, rows: _Rows) -> None:
        rows.loop(lambda index: rows.store(index, formula(builder, *rows.load(index))))

    return _operation(types.void, emit)


def _counting(formula: Formula) -> Any:
    def emit(builder: Any, rows: _Rows) -> Any:
        totals = cgutils.alloca_once(builder, _BLOCK)
        builder.store(_EMPTY, totals)

        def add_block(index: Any) -> None:
            counts = _call(builder, "llvm.ctpop.v8i64", _BLOCK, formula(builder, *rows.load(index)))
            builder.store(builder.add(builder.load(totals), counts), totals)

        rows.loop(add_block)
        return _call(builder, "llvm.vector.reduce.add.v8i64", _WORD, builder.load(totals))

    return _operation(types.int64, emit)


def _filled_lanes(builder: Any, block: Any) -> Any:
    filled = builder.icmp_unsigned("!=", block, _EMPTY)
    return builder.zext(builder.bitcast(filled, ir.IntType(BLOCK_WORDS)), _WORD)


def _finding(formula: Formula, highest: bool = False) -> Any:
    def emit(builder: Any, rows: _Rows) -> Any:
        found = cgutils.alloca_once(builder, _WORD)
        builder.store(_WORD(-1), found)
        done = builder.append_basic_block()

        def end_bit(word: Any) -> Any:
            if highest:
                return builder.sub(_WORD(63), builder.ctlz(word, _NOT_ZERO))
            return builder.cttz(word, _NOT_ZERO)

        def test_block(index: Any) -> None:
            if highest:
                index = builder.sub(builder.sub(rows.length, _WORD(1)), index)
            lanes = _filled_lanes(builder, formula(builder, *rows.load(index)))
            with builder.if_then(builder.icmp_unsigned("!=", lanes, _WORD(0))):
                place = builder.add(builder.shl(index, _WORD(3)), end_bit(lanes))
                words = [builder.load(builder.gep(start, [place])) for start in rows.words]
                bit = end_bit(formula(builder, *words))
                builder.store(builder.add(builder.shl(place, _WORD(6)), bit), found)
                builder.branch(done)

        rows.loop(test_block)
        builder.branch(done)
        builder.position_at_end(done)
        return builder.load(found)

    return _operation(types.int64, emit)


def _spread(builder: Any, word: Any) -> Any:
    single = builder.insert_element(_EMPTY, word, ir.IntType(32)(0))
    first = ir.Constant(ir.VectorType(ir.IntType(32), BLOCK_WORDS), [0] * BLOCK_WORDS)
    return builder.shuffle_vector(single, _EMPTY, first)


def _only(builder: Any, point: Any, index: Any) -> Any:
    """That block of the set that holds just this point."""
    lane = builder.sub(builder.lshr(point, _WORD(6)), builder.shl(index, _WORD(3)))
    here = builder.icmp_unsigned("==", _spread(builder, lane), _LANES)
    bit = builder.shl(_WORD(1), builder.and_(point, _WORD(63)))
    return builder.select(here, _spread(builder, bit), _EMPTY)


def _changing(formula: Formula) -> Any:
    """Changes one point through its whole block: a narrow store would stall the next wide load."""

    def emit(builder: Any, rows: _Rows, point: Any) -> None:
        index = builder.lshr(point, _WORD(9))
        rows.store(index, formula(builder, rows.load(index)[0], _only(builder, point, index)))

    return _operation(types.void, emit)


def _narrow(builder: Any, rows: _Rows, point: Any) -> Any:
    """One pass without a branch, since a greedy colouring waits for each result in turn."""
    place = cgutils.alloca_once(builder, _WORD)
    builder.store(_WORD(-1), place)

    def narrow_block(count: Any) -> None:
        index = builder.sub(builder.sub(rows.length, _WORD(1)), count)
        options, row = rows.load(index)
        block = builder.and_(_outside(builder, options, _only(builder, point, index)), row)
        rows.store(index, block)
        lanes = _filled_lanes(builder, block)
        word = builder.add(builder.shl(index, _WORD(3)), builder.cttz(lanes, _NOT_ZERO))
        filled = builder.icmp_unsigned("!=", lanes, _WORD(0))
        builder.store(builder.select(filled, word, builder.load(place)), place)

    rows.loop(narrow_block)
    with builder.if_then(builder.icmp_signed(">=", word := builder.load(place), _WORD(0))):
        bit = builder.cttz(builder.load(builder.gep(rows.words[0], [word])), _NOT_ZERO)
        builder.store(builder.add(builder.shl(word, _WORD(6)), bit), place)
    return builder.load(place)


def _scarcest(builder: Any, rows: _Rows, words: Any, step: Any) -> Any:
    """Each lane counts for one set, so no count needs a sum across the lanes."""
    limits, ranks, table, among = rows.starts[0], rows.starts[1], rows.starts[2], rows.words[3]
    best, folded = cgutils.alloca_once(builder, _BLOCK), cgutils.alloca_once(builder, _BLOCK)
    builder.store(ir.Constant(_BLOCK, [NONE_SCARCE] * BLOCK_WORDS), best)

    def load(start: Any, index: Any) -> Any:
        return builder.load(builder.gep(start, [index]), align=8)

    def eight_sets(index: Any) -> None:
        def four_words(quarter: Any) -> None:
            for offset in range(4):
                word = builder.add(builder.shl(quarter, _WORD(2)), _WORD(offset))
                sets = load(table, builder.add(builder.mul(index, words), word))
                common = builder.and_(sets, _spread(builder, load(among, word)))
                builder.store(builder.or_(builder.load(folded), common), folded)

        builder.store(_EMPTY, folded)
        rows.loop(four_words, builder.lshr(words, _WORD(2)))
        count = _call(builder, "llvm.ctpop.v8i64", _BLOCK, builder.load(folded))
        least = builder.load(best)
        key = builder.add(builder.shl(count, _spread(builder, step)), load(ranks, index))
        better = builder.and_(
            builder.icmp_signed("<", count, load(limits, index)),
            builder.icmp_signed("<", key, least),
        )
        builder.store(builder.select(better, key, least), best)

    rows.loop(eight_sets)
    return _call(builder, "llvm.vector.reduce.smin.v8i64", _WORD, builder.load(best))


def _test(builder: Any, rows: _Rows, point: Any) -> Any:
    word = builder.load(builder.gep(rows.words[0], [builder.lshr(point, _WORD(6))]))
    return builder.trunc(builder.lshr(word, builder.and_(point, _WORD(63))), ir.IntType(1))


def _itself(_builder: Any, row: Any) -> Any:
    return row


def _common(builder: Any, left: Any, right: Any) -> Any:
    return builder.and_(left, right)


def _either(builder: Any, left: Any, right: Any) -> Any:
    return builder.or_(left, right)


def _outside(builder: Any, left: Any, right: Any) -> Any:
    return builder.and_(left, builder.not_(right))


# These write to their first argument, which may also be one of the others.
clear = _assigning(lambda builder, out: _EMPTY)
assign = _assigning(lambda builder, out, row: row)
intersect = _assigning(lambda builder, out, left, right: _common(builder, left, right))
unite = _assigning(lambda builder, out, left, right: _either(builder, left, right))
subtract = _assigning(lambda builder, out, left, right: _outside(builder, left, right))
add_common = _assigning(lambda builder, out, a, b: builder.or_(out, builder.and_(a, b)))
insert = _changing(_either)
remove = _changing(_outside)

holds = _operation(types.boolean, _test)
count = _counting(_itself)
count_common = _counting(_common)
count_outside = _counting(_outside)

# The lowest or highest point of a set, or -1.
first = _finding(_itself)
last = _finding(_itself, highest=True)
first_common = _finding(_common)
first_outside = _finding(_outside)

# narrow(options, row, point) keeps the options that are in the row, but for that point, and returns
# the first of them, or -1.
narrow = _operation(types.int64, _narrow)
# scarcest(limits, ranks, table, among, words, step) counts the points that each set has `among`
# some. Of the sets with a count below their limit, it returns the least `(count << step) + rank`,
# or NONE_SCARCE. The table has word w of set s at `(s // 8 * words + w) * 8 + s % 8`, where `words`
# is a multiple of 4. For speed, points that are a multiple of 64 apart count as one.
scarcest = _operation(types.int64, _scarcest)


def _on_word(emit: Formula) -> Any:
    def typer(_context: Any, word: Any) -> Any:
        return types.int64(word), lambda _c, builder, _s, arguments: emit(builder, arguments[0])

    return intrinsic(typer)


word_count = _on_word(lambda builder, word: builder.ctpop(word))
word_first = _on_word(lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))
