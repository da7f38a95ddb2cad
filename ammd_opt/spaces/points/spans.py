"""The vector instructions that measure from one box to a tile of others."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ammd_opt.bitsets.lanes import TILE, Lanes
from ammd_opt.spaces.points.metrics import LARGEST, SQUARES, SUM

_WORD = ir.IntType(64)


@intrinsic
def _norms_to_tile(_context: Any, tree: Any, low: Any, high: Any, _tile: Any, norms: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lows, highs, *_, norm = cgutils.unpack_tuple(builder, arguments[0])
        bottoms, tops = (context.make_array(low)(context, builder, at) for at in arguments[1:3])
        width = builder.extract_value(context.make_array(tree[0])(context, builder, lows).shape, 1)
        sides = [Lanes(context, builder, tree[0], side) for side in (lows, highs)]
        out = Lanes(context, builder, norms, arguments[4])
        totals = cgutils.alloca_once_value(builder, out.vector(None))

        def larger(left: Any, right: Any) -> Any:
            return builder.select(out.compare(">", left, right), left, right)

        def add_axis(axis: Any, kind: int) -> None:
            tile = builder.add(builder.mul(axis, builder.udiv(width, _WORD(TILE))), arguments[3])
            far_low, far_high = (side.load(builder.shl(tile, _WORD(32)))[1] for side in sides)
            bottom, top = (
                out.spread(builder.load(builder.gep(ends.data, [axis]))) for ends in (bottoms, tops)
            )
            span = larger(builder.fsub(far_high, bottom), builder.fsub(top, far_low))
            term = builder.fmul(span, span) if kind == SQUARES else span
            combine = larger if kind == LARGEST else builder.fadd
            builder.store(combine(builder.load(totals), term), totals)

        for kind in (SQUARES, SUM, LARGEST):
            wanted = builder.icmp_signed("==", norm, _WORD(kind))
            with builder.if_then(wanted), cgutils.for_range(builder, bottoms.nitems) as loop:
                add_axis(loop.index, kind)
        builder.store(builder.load(totals), out.load(_WORD(0))[0], align=1)
        return context.get_dummy_value()

    return types.void(tree, low, high, types.int64, norms), generate


# Takes a `BoxTree`, the two corners of a box, a tile, and an array for the 32 norms between the far
# corners of that box and of each box of the tile. For points, those are their norms.
norms_to_tile: Any = _norms_to_tile
