"""The vector instructions that multiply a few points with a panel of others, and give up early.

Both sides have a row for each coordinate, and after every STAGE of them a row with the length of
the rest. By Cauchy and Schwarz, the rest adds at most the product of those lengths.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Twelve sums of eight lanes, and three operands, fit the sixteen registers of AVX2.
QUERIES, PANEL, STAGE = 6, 16, 16

_WORD, _INDEX, _FLOAT = ir.IntType(64), ir.IntType(32), ir.FloatType()
_VECTOR = ir.VectorType(_FLOAT, PANEL)


@intrinsic
def _may_exceed(_context: Any, *arguments: Any) -> Any:
    kinds = types.StarArgTuple.from_types(arguments)

    def generate(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
        values = cgutils.unpack_tuple(builder, packed[0])
        arrays = [
            context.make_array(k)(context, builder, v) for k, v in zip(kinds, values, strict=True)
        ]
        queries, panel, query_marks, panel_marks, out = (array.data for array in arrays)
        panel, panel_marks, out = (
            builder.bitcast(each, _VECTOR.as_pointer()) for each in (panel, panel_marks, out)
        )
        shape = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{PANEL}f32")
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(QUERIES)]
        alive, done = (
            cgutils.alloca_once_value(builder, cgutils.false_bit),
            builder.append_basic_block(),
        )

        def spread(data: Any, at: Any) -> Any:
            single = builder.insert_element(
                _VECTOR(ir.Undefined), builder.load(builder.gep(data, [at])), _INDEX(0)
            )
            return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, PANEL)(None))

        def with_row(row: Any) -> Any:
            there, first = (
                builder.load(builder.gep(panel, [row]), align=4),
                builder.mul(row, _WORD(QUERIES)),
            )
            for lane, total in enumerate(sums):
                here = spread(queries, builder.add(first, _WORD(lane)))
                yield builder.call(fused, [here, there, builder.load(total)])

        rows = builder.udiv(arrays[1].nitems, _WORD(PANEL))
        with cgutils.for_range_slice(builder, _WORD(0), rows, _WORD(STAGE + 1)) as (top, _):
            with cgutils.for_range(builder, _WORD(STAGE)) as step:
                for total, raised in zip(sums, with_row(builder.add(top, step.index)), strict=True):
                    builder.store(raised, total)
            # For each point of the panel, the most by which a query could still exceed its mark.
            highest = (
                builder.fsub(bound, spread(query_marks, _WORD(lane)))
                for lane, bound in enumerate(with_row(builder.add(top, _WORD(STAGE))))
            )
            best = reduce(
                lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), highest
            )
            hopes = builder.fcmp_ordered(">", best, builder.load(panel_marks, align=4))
            mask = ir.IntType(PANEL)
            with builder.if_then(
                builder.icmp_unsigned("==", builder.bitcast(hopes, mask), mask(0))
            ):
                builder.branch(done)
        for lane, total in enumerate(sums):
            builder.store(builder.load(total), builder.gep(out, [_WORD(lane)]), align=4)
        builder.store(cgutils.true_bit, alive)
        builder.branch(done)
        builder.position_at_end(done)
        return builder.load(alive)

    return types.boolean(kinds), generate


# Takes QUERIES points, a panel, a mark for each point of either, and room for their products.
# False as soon as no product can exceed the sum of its two marks. Else it writes the products.
may_exceed: Any = _may_exceed
