// The map's patterns and outlines, and the key that explains them.

import { element } from "./elements.js";

const TILE = 7;
const SWATCH = 18;
export const OUTSIDE_COLOUR = "#f1f2f4";
export const OUTLINES = {
  family: { colour: "#111", width: 2, dashes: [] },
  partner: { colour: "#c2270c", width: 2.5, dashes: [4, 4] },
  chosen: { colour: "#c2270c", width: 3.5, dashes: [] },
};

function tile(paint) {
  const canvas = element("canvas", { width: TILE, height: TILE });
  paint(canvas.getContext("2d"));
  return canvas;
}

// A dark stripe beside a light one shows on every colour of the scale.
export const POOLED_TILE = tile((pen) => {
  for (let step = 0; step < TILE; step += 1) {
    pen.fillStyle = "#000";
    pen.fillRect(TILE - 1 - step, step, 1, 1);
    pen.fillStyle = "#fff";
    pen.fillRect((TILE - step) % TILE, step, 1, 1);
  }
});

export const WITHHELD_TILE = tile((pen) => {
  pen.fillStyle = "#c9c9c9";
  pen.fillRect(0, 0, TILE, TILE);
  pen.fillStyle = "#333";
  pen.fillRect(1, 1, 2, 2);
  pen.fillRect(4, 4, 2, 2);
});

function keyItem(label, kind, paint) {
  const swatch = element("canvas", { width: SWATCH, height: SWATCH, class: kind, "aria-hidden": "true" });
  paint(swatch.getContext("2d"));
  return element("li", {}, swatch, label);
}

/** Makes an item of the map's key with a filled swatch. `paint` is a colour or a pattern's tile. */
export function fillItem(label, paint) {
  return keyItem(label, "filled", (pen) => {
    pen.fillStyle = typeof paint === "string" ? paint : pen.createPattern(paint, "repeat");
    pen.fillRect(0, 0, SWATCH, SWATCH);
  });
}

export function outlineItem(label, { colour, width, dashes }) {
  return keyItem(label, "", (pen) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.strokeRect(2, 2, SWATCH - 4, SWATCH - 4);
  });
}
