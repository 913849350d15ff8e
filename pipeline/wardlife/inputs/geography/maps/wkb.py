"""Read the polygons of a shape that is stored as well-known binary (WKB).

Shapely refuses the curved types, such as MultiSurface, in which GDAL often stores ordinary polygons.
"""

import struct

import numpy as np

_POINT, _LINE, _POLYGON, _COLLECTION, _ARCS, _COMPOUND_CURVE, _CURVE_POLYGON = 1, 2, 3, 7, 8, 9, 10
_GROUPS_OF_LINES, _GROUPS_OF_POLYGONS = (4, 5, 11), (6, 12, 15)
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29

Ring = list[list[float]]


def polygons_of(content: bytes) -> list[list[Ring]]:
    """Return the polygons of a shape, each as a list of rings of (x, y) points.

    Heights and measures are dropped, and an arc becomes straight lines through its three points. Raises `ValueError`
    if the shape is damaged, or is only points or lines.
    """
    reader = _Reader(content)
    try:
        kind, _ = reader.read_shape()
    except (struct.error, RecursionError) as error:
        raise ValueError("the shape is damaged") from error
    if kind not in (_POLYGON, _CURVE_POLYGON, _COLLECTION, *_GROUPS_OF_POLYGONS):
        raise ValueError("the shape has no area")
    return reader.polygons


class _Reader:
    """A position in well-known binary, with the polygons that have been read so far."""

    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 0
        self.polygons: list[list[Ring]] = []

    def read_shape(self) -> tuple[int, Ring]:
        """Read one shape and all its parts. Returns its type and, if it is a line, its points."""
        order = "<" if self._read_integer("B") else ">"
        code = self._read_integer(f"{order}I")
        self._at += 4 * bool(code & _HAS_SRID)
        thousands, kind = divmod(code & 0xFFFF, 1000)  # The thousands are 1 for Z, 2 for M and 3 for both.
        width = 2 + thousands.bit_count() + (code & (_HAS_Z | _HAS_M)).bit_count()
        count = 1 if kind == _POINT else self._read_integer(f"{order}I")
        if kind in (_POINT, _LINE, _ARCS):
            return kind, self._read_points(count, width, order)
        if kind == _POLYGON:
            rings = [self._read_points(self._read_integer(f"{order}I"), width, order) for _ in range(count)]
        elif kind in (_COLLECTION, _COMPOUND_CURVE, _CURVE_POLYGON, *_GROUPS_OF_LINES, *_GROUPS_OF_POLYGONS):
            rings = [self.read_shape()[1] for _ in range(count)]
        else:
            raise ValueError("the shape is of an unknown type")
        if kind in (_POLYGON, _CURVE_POLYGON):
            self.polygons.append(rings)
        # Each piece of a compound curve starts where the one before it ends.
        pieces = enumerate(rings if kind == _COMPOUND_CURVE else ())
        return kind, [point for number, piece in pieces for point in piece[bool(number) :]]

    def _read_integer(self, layout: str) -> int:
        (number,) = struct.unpack_from(layout, self._content, self._at)
        self._at += struct.calcsize(layout)
        return int(number)

    def _read_points(self, count: int, width: int, order: str) -> Ring:
        numbers = np.frombuffer(self._content, f"{order}f8", count * width, self._at)
        self._at += numbers.nbytes
        return numbers.reshape(count, width)[:, :2].tolist()
