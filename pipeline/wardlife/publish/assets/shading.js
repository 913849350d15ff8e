// What the map can show, and which colour each place then takes.

import { figureOf, nation, periodOf, rowOf, textAt } from "./release.js";
import { decimal, signed } from "./words.js";

// Each step is darker than the last, so the scale reads with any colour vision and in grey.
const RAMP = ["#f1eea4", "#bfe0a6", "#7cc6b4", "#3f9fbd", "#2b66a8", "#1f2f70"];
const FALLS = ["#fde3bd", "#f3a64a", "#b35806"];
const RISES = ["#d3e3f3", "#7fa9d6", "#2b4a8b"];
const VERDICT_COLOURS = ["#e08214", "#e4e2dc", "#2b4a8b"];

/** Where to cut values into classes that hold about as many each. */
function quantiles(values, count) {
  const sorted = Float64Array.from(values).sort();
  const cuts = Array.from({ length: count }, (_, step) => sorted[Math.floor((step * sorted.length) / count)]);
  return sorted.length > 0 ? [...new Set(cuts)] : [];
}

/**
 * Shades places in classes, each named by its least and greatest value. `colourOf` is null for a place with no
 * figure.
 */
export function inClasses(figures, sex, places, colourer, text) {
  const valueAt = (place) => figureOf(figures, place, sex).value;
  const values = Float64Array.from(places.map(valueAt).filter((value) => value !== null)).sort();
  const colourFor = colourer(values);
  const spans = new Map();
  for (const value of values) spans.set(colourFor(value), [spans.get(colourFor(value))?.[0] ?? value, value]);
  const label = (span) => [...new Set(span.map((end) => text(end, figures.decimals)))].join(" to ");
  return {
    classes: [...spans].map(([colour, span]) => ({ colour, label: label(span) })),
    colourOf: (place) => (valueAt(place) === null ? null : colourFor(valueAt(place))),
    blank: "Withheld",
  };
}

function lightToDark(values) {
  const starts = quantiles(values, RAMP.length);
  const stride = (RAMP.length - 1) / Math.max(starts.length - 1, 1);
  return (value) => RAMP[Math.round(starts.findLastIndex((start) => value >= start) * stride)];
}

export function eitherSideOfZero(values) {
  const starts = quantiles(values.map(Math.abs), RISES.length);
  // With fewer classes than colours, the palest go unused, since they are the hardest to see.
  const unused = RISES.length - starts.length;
  return (value) => (value < 0 ? FALLS : RISES)[unused + starts.findLastIndex((start) => Math.abs(value) >= start)];
}

/** Shades places by their verdicts. `labels` has the words for each verdict, from the lowest to the highest. */
function byVerdict(verdicts, sex, labels) {
  return {
    classes: Object.values(labels).map((label, position) => ({ label, colour: VERDICT_COLOURS[position] })),
    colourOf: (place) => VERDICT_COLOURS[Object.keys(labels).indexOf(textAt(verdicts, rowOf(place, sex)))] ?? null,
    blank: "Withheld or not compared",
  };
}

/**
 * Lists the ways to shade the map. Each has the figures to quote, and `shading(places)`, whose scale those places
 * set.
 */
export function shadesFor({ indicator, sex }) {
  const { comparisons, changes } = indicator;
  const compared = { lower: "Lower than the nation", similar: "Similar", higher: "Higher" };
  const changed = { fell: "Fell", similar: "No clear change", rose: "Rose" };
  return [
    {
      key: "",
      title: "The figure",
      figures: indicator,
      shading: (places) => inClasses(indicator, sex, places, lightToDark, decimal),
    },
    comparisons && {
      key: "nation",
      title: "Clear differences from the nation",
      figures: indicator,
      shading: () => byVerdict(comparisons.nation, sex, compared),
    },
    ...changes.flatMap((figures) => [
      {
        key: `change-${figures.since}`,
        title: `Change since ${periodOf(nation, figures.since)}`,
        figures,
        shading: (places) => inClasses(figures, sex, places, eitherSideOfZero, signed),
      },
      {
        key: `clear-${figures.since}`,
        title: `Clear rises and falls since ${periodOf(nation, figures.since)}`,
        figures,
        shading: () => byVerdict(figures.verdict, sex, changed),
      },
    ]),
  ].filter(Boolean);
}
