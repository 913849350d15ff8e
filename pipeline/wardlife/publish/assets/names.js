// Place names on the map: as many as fit, the most important first.

import { data } from "./release.js";
import { overlaps, shapeOf } from "./shapes.js";

const LINE_HEIGHT = 13;
const LONGEST_LINE = 14;

/** Splits a long name into two lines, at the space nearest to its middle. */
function linesOfName(name) {
  const spaces = [...name.matchAll(/ /g)].map(({ index }) => index);
  if (name.length <= LONGEST_LINE || spaces.length === 0) return [name];
  const cut = spaces.reduce((a, b) => (Math.abs(b - name.length / 2) < Math.abs(a - name.length / 2) ? b : a));
  return [name.slice(0, cut), name.slice(cut + 1)];
}

/**
 * Draws the names that fit. Each is { place, font, onDark, room }, where `room` is the space it keeps clear, in
 * pixels.
 */
export function drawNames(pen, camera, names) {
  const width = camera.canvas.clientWidth;
  const scale = width / camera.side;
  const taken = [];
  pen.resetTransform();
  pen.scale(camera.canvas.width / width, camera.canvas.width / width);
  pen.setLineDash([]);
  Object.assign(pen, { lineJoin: "round", textAlign: "center", textBaseline: "middle", lineWidth: 3 });
  for (const { place, font, onDark, room } of names) {
    const [at, y] = [(shapeOf(place).x - camera.box.left) * scale, (shapeOf(place).y - camera.box.top) * scale];
    if (at < 0 || at > width) continue;
    const lines = linesOfName(data.names[place]);
    pen.font = `${font} "Helvetica Neue", Arial, sans-serif`;
    [pen.fillStyle, pen.strokeStyle] = onDark ? ["#fff", "#12204a"] : ["#1b1f23", "#ffffffd9"];
    const across = Math.max(...lines.map((line) => pen.measureText(line).width)) / 2;
    const down = (lines.length * LINE_HEIGHT) / 2;
    const x = Math.min(Math.max(at, across + 2), width - across - 2);
    const box = { left: x - across, right: x + across, top: y - down, bottom: y + down };
    if (box.top < 0 || box.bottom > width) continue;
    if (taken.some((other) => overlaps(box, other))) continue;
    taken.push({ left: box.left - room, right: box.right + room, top: box.top - room, bottom: box.bottom + room });
    for (const [position, line] of lines.entries()) {
      const middle = box.top + (position + 0.5) * LINE_HEIGHT;
      pen.strokeText(line, x, middle);
      pen.fillText(line, x, middle);
    }
  }
}
