// The places' outlines, in the units of the grid that they are stored on.

import { areasIn } from "./places.js";
import { data, nation } from "./release.js";

const MAINLAND_SHARE = 0.85;

/** For each area: its path, the box round it and a point in it for its name. Null where it has no boundary. */
function readShapes() {
  const { rings, points, across, down } = data.outlines;
  let [ring, point] = [0, 0];
  return rings.map((count) => {
    const path = new Path2D();
    const shape = { paths: [path], left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity, size: -1 };
    for (const end = ring + count; ring < end; ring += 1) {
      const first = point;
      for (; point < first + points[ring]; point += 1) {
        const [x, y] = [across[point], down[point]];
        path[point === first ? "moveTo" : "lineTo"](x, y);
        widen(shape, { left: x, right: x, top: y, bottom: y });
      }
      path.closePath();
      const centre = centreOfRing(first, point);
      if (centre.size > shape.size) Object.assign(shape, centre);
    }
    return shape.left <= shape.right ? shape : null;
  });
}

function centreOfRing(first, end) {
  const { across, down } = data.outlines;
  let [size, x, y] = [0, 0, 0];
  for (let point = first; point < end; point += 1) {
    const next = point + 1 < end ? point + 1 : first;
    const cross = across[point] * down[next] - across[next] * down[point];
    size += cross / 2;
    x += ((across[point] + across[next]) * cross) / 6;
    y += ((down[point] + down[next]) * cross) / 6;
  }
  return size === 0 ? { size, x: across[first], y: down[first] } : { size: Math.abs(size), x: x / size, y: y / size };
}

function widen(box, other) {
  box.left = Math.min(box.left, other.left);
  box.top = Math.min(box.top, other.top);
  box.right = Math.max(box.right, other.right);
  box.bottom = Math.max(box.bottom, other.bottom);
  return box;
}

/**
 * Joins areas' shapes into that of a wider place. It may be scattered, so its name goes on the area nearest its
 * centre.
 */
function joined(parts) {
  if (parts.length === 0) return null;
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  const [x, y] = ["x", "y"].map((axis) => parts.reduce((sum, part) => sum + part[axis] * part.size, 0) / size);
  const away = (part) => Math.hypot(part.x - x, part.y - y);
  const nearest = parts.reduce((a, b) => (away(b) < away(a) ? b : a));
  return { ...parts.reduce(widen, { ...nearest }), paths: parts.flatMap(({ paths }) => paths), size };
}

const shapesOfPlaces = data.outlines ? readShapes() : [];

/** Returns a place's shape, or null if none of its areas has a boundary. */
export function shapeOf(place) {
  if (shapesOfPlaces[place] === undefined) shapesOfPlaces[place] = joined(areasIn(place).map(shapeOf).filter(Boolean));
  return shapesOfPlaces[place];
}

/** The box round the country, less any far islands that would leave the rest too small to read. */
export function mainland() {
  const shapes = areasIn(nation).map(shapeOf).filter(Boolean);
  const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * values.length)];
  const [x, y] = ["x", "y"].map((axis) =>
    quantile(
      shapes.map((shape) => shape[axis]),
      0.5,
    ),
  );
  const distances = shapes.map((shape) => Math.hypot(shape.x - x, shape.y - y));
  const reach = 2 * quantile(distances, MAINLAND_SHARE);
  const near = shapes.filter((_, position) => distances[position] <= reach);
  const box = near.reduce(widen, { ...near[0] });
  const length = ({ left, right, top, bottom }) => Math.max(right - left, bottom - top);
  return length(box) < length(shapeOf(nation)) / 2 ? box : shapeOf(nation);
}

export function overlaps(a, b) {
  return a.left <= b.right && a.right >= b.left && a.top <= b.bottom && a.bottom >= b.top;
}
