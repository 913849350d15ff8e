// The areas' outlines, in the units of the grid that they are stored on.

import { data } from "./release.js";

/** For each area, its path and the box round it, or null where it has no boundary. */
export function readShapes() {
  const { rings, points, steps } = data.outlines;
  let [ring, step, x, y] = [0, 0, 0, 0];
  return rings.map((count) => {
    const shape = { path: new Path2D(), left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    for (const end = ring + count; ring < end; ring += 1) {
      for (let point = 0; point < points[ring]; point += 1, step += 2) {
        x += steps[step];
        y += steps[step + 1];
        shape.path[point === 0 ? "moveTo" : "lineTo"](x, y);
        widen(shape, { left: x, right: x, top: y, bottom: y });
      }
      shape.path.closePath();
    }
    return shape.left <= shape.right ? shape : null;
  });
}

function widen(box, other) {
  box.left = Math.min(box.left, other.left);
  box.top = Math.min(box.top, other.top);
  box.right = Math.max(box.right, other.right);
  box.bottom = Math.max(box.bottom, other.bottom);
  return box;
}

/** Null if none of the shapes exists. */
export function boxRound(shapes) {
  const drawn = shapes.filter(Boolean);
  return drawn.length === 0 ? null : drawn.reduce(widen, { ...drawn[0] });
}

export function overlaps(a, b) {
  return a.left <= b.right && a.right >= b.left && a.top <= b.bottom && a.bottom >= b.top;
}
