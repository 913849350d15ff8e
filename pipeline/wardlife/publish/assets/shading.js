// Which colour each area takes, and the key that says so.

import { element } from "./elements.js";
import { data, figureOf, rowOf, textAt } from "./release.js";
import { decimal } from "./words.js";

// Each step is darker than the last, so the scale reads with any colour vision and in grey.
const RAMP = ["#f1eea4", "#bfe0a6", "#7cc6b4", "#3f9fbd", "#2b66a8", "#1f2f70"];
const VERDICT_CLASSES = [
  { verdict: "lower", colour: "#e08214", label: "Lower than the nation" },
  { verdict: "similar", colour: "#e4e2dc", label: "Similar" },
  { verdict: "higher", colour: "#2b4a8b", label: "Higher" },
];
const TILE = 7;

/** Classes that hold about as many areas each. `colours` is null for an area with no figure. */
export function shadingByValue({ indicator, sex }) {
  const values = Array.from({ length: data.areas }, (_, area) => figureOf(indicator, area, sex).value);
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const starts = [...new Set(RAMP.map((_, step) => sorted[Math.floor((step * sorted.length) / RAMP.length)]))];
  const text = (value) => decimal(value, indicator.decimals);
  const classes = (sorted.length > 0 ? starts : []).map((start, step) => {
    const end = step + 1 < starts.length ? starts[step + 1] - 10 ** -indicator.decimals : sorted.at(-1);
    const colour = RAMP[Math.round((step * (RAMP.length - 1)) / Math.max(starts.length - 1, 1))];
    return { start, colour, label: [...new Set([text(start), text(end)])].join(" to ") };
  });
  const colourOf = (value) => (value === null ? null : classes.findLast(({ start }) => value >= start).colour);
  return { classes, colours: values.map(colourOf), blank: "Withheld" };
}

export function shadingByVerdict({ sex }) {
  const colours = Array.from({ length: data.areas }, (_, area) => {
    const verdict = textAt(data.comparisons.nation, rowOf(area, sex));
    return VERDICT_CLASSES.find((each) => each.verdict === verdict)?.colour ?? null;
  });
  return { classes: VERDICT_CLASSES, colours, blank: "Withheld or not compared" };
}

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

function keyItem(label, paint) {
  const swatch = element("canvas", { width: 18, height: 18, "aria-hidden": "true" });
  const pen = swatch.getContext("2d");
  pen.fillStyle = typeof paint === "string" ? paint : pen.createPattern(paint, "repeat");
  pen.fillRect(0, 0, swatch.width, swatch.height);
  return element("li", {}, swatch, label);
}

export function keyItems({ classes, colours, blank }, anyPooled) {
  return [
    classes.map(({ label, colour }) => keyItem(label, colour)),
    anyPooled && keyItem("Pooled", POOLED_TILE),
    colours.includes(null) && keyItem(blank, WITHHELD_TILE),
  ];
}
