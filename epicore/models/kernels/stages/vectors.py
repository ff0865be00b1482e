"""Arithmetic on a row of stages in vector registers, which Numba would do one value at a time.

A row is `len(width)` values of a flat array of doubles, from a given position.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WIDEST = 8  # values in a register
_LANE = ir.IntType(32)
_FUSED = ("contract",)


class _Rows:
    """Writes the instructions that load and store values of a call's arrays."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.arguments = list(zip(arguments, signature.args, strict=True))
        self.size = signature.args[-1].count

    def pointer(self, argument: int, offset: int, count: int) -> Any:
        """To `count` values of the array `argument`, from the position in the next argument."""
        (array, kind), (at, at_kind) = self.arguments[argument : argument + 2]
        proxy = cast(Any, cgutils).create_struct_proxy(kind)
        data = proxy(self.context, self.builder, value=array).data
        start = self.builder.gep(data, [self.context.cast(self.builder, at, at_kind, types.intp)])
        address = self.builder.gep(start, [ir.IntType(64)(offset)])
        return self.builder.bitcast(address, ir.VectorType(ir.DoubleType(), count).as_pointer())

    def load(self, argument: int, offset: int, count: int) -> Any:
        return self.builder.load(self.pointer(argument, offset, count), align=8)

    def store(self, argument: int, offset: int, value: Any) -> None:
        self.builder.store(value, self.pointer(argument, offset, value.type.count), align=8)

    def add_multiple(self, total: Any, factor: Any, values: Any) -> Any:
        """`factor` is a vector of one value, and `total` may be None."""
        everywhere = ir.Constant(ir.VectorType(_LANE, values.type.count), None)
        spread = self.builder.shuffle_vector(factor, factor, everywhere)
        product = self.builder.fmul(spread, values, flags=_FUSED)
        return product if total is None else self.builder.fadd(total, product, flags=_FUSED)

    def single(self, argument: int) -> Any:
        """A number among the arguments, as a vector of one value."""
        empty = ir.Constant(ir.VectorType(ir.DoubleType(), 1), None)
        return self.builder.insert_element(empty, self.arguments[argument][0], _LANE(0))

    def chunks(self) -> Iterator[tuple[int, int]]:
        """The start and length of each piece of a row that fills a register."""
        first = 0
        while first < self.size:
            count = min(_WIDEST, 2 ** ((self.size - first).bit_length() - 1))
            yield first, count
            first += count

    def row(self, argument: int) -> list[Any]:
        return [self.load(argument, first, count) for first, count in self.chunks()]

    def values(self, row: list[Any]) -> list[Any]:
        """Each value of a row as a vector of one. They stay in registers."""
        lanes = ((piece, lane) for piece in row for lane in range(piece.type.count))
        one = ir.VectorType(_LANE, 1)
        return [self.builder.shuffle_vector(p, p, ir.Constant(one, [lane])) for p, lane in lanes]

    def store_product(self, argument: int, row: list[Any], table: int) -> None:
        """Store the row times the upper triangular matrix in the array `table`."""
        values = self.values(row)
        for first, count in self.chunks():
            sums: list[Any] = [None, None]  # two chains of additions, which run side by side
            for i in range(first + count):
                entries = self.load(table, i * self.size + first, count)
                sums[i % 2] = self.add_multiple(sums[i % 2], values[i], entries)
            self.store(argument, first, self.builder.fadd(*sums) if sums[1] else sums[0])


def _times_triangle(_typing: Any, x: Any, at: Any, table: Any, corner: Any, width: Any) -> Any:
    def generate(*call: Any) -> Any:
        rows = _Rows(*call)
        rows.store_product(0, rows.row(0), 2)

    return types.void(x, at, table, corner, width), generate


def _add_row(_typing: Any, x: Any, at: Any, table: Any, start: Any, factor: Any, width: Any) -> Any:
    def generate(*call: Any) -> Any:
        rows = _Rows(*call)
        single = rows.single(4)
        for first, count in rows.chunks():
            total = rows.add_multiple(
                rows.load(0, first, count), single, rows.load(2, first, count)
            )
            rows.store(0, first, total)

    return types.void(x, at, table, start, types.float64, width), generate


def _send(
    _typing: Any, x: Any, at: Any, y: Any, y_at: Any, table: Any, corner: Any, mask: Any,
    start: Any, share: Any, width: Any,
) -> Any:  # fmt: skip
    def generate(*call: Any) -> Any:
        rows, total, depleted = _Rows(*call), ir.DoubleType()(-0.0), []
        builder = rows.builder
        for reached, held, counts in zip(rows.row(0), rows.row(2), rows.row(6), strict=True):
            sent = builder.fmul(builder.fsub(reached, held), counts)
            depleted.append(rows.add_multiple(held, rows.single(8), sent))
            for lane in range(sent.type.count):
                value = builder.extract_element(sent, _LANE(lane))
                total = builder.fadd(total, value, flags=("reassoc", "nsz"))
        rows.store_product(2, depleted, 4)
        return total

    return types.float64(x, at, y, y_at, table, corner, mask, start, types.float64, width), generate


send = cast(Callable[..., float], cast(Any, intrinsic)(_send))
"""(x, at, y, at, table, corner, mask, at, share, width): return the sum of (x − y)·mask.

It adds the share of that difference to y, and multiplies y by a matrix as `times_triangle` does.
"""
times_triangle = cast(Callable[..., None], cast(Any, intrinsic)(_times_triangle))
"""(x, at, table, corner, width): multiply a row of x by an upper triangular matrix of the table."""
add_row = cast(Callable[..., None], cast(Any, intrinsic)(_add_row))
"""(x, at, table, start, factor, width): add a multiple of a row of the table to a row of x."""
