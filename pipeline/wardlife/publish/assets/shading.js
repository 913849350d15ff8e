// What the map can show, and which colour each place then takes.

import { _, decimal } from "./language.js";
import { areaLevel, nationLevel, parentLevel } from "./places.js";
import { figureOf, nation, periodOf, rowOf, textAt } from "./release.js";
import { rangeText, signed, subject, VERDICT_LABELS } from "./words.js";

// Each step is darker than the last, so the scales read with any colour vision and in grey. Dark blue means longer or
// healthier lives on every map, so a measure of which more is neither better nor worse has a scale of its own.
const RAMP = ["#f7f4b4", "#d0e9ae", "#97d3b4", "#5bb6be", "#338fba", "#2a5ea4", "#1f2f70"];
const NEUTRAL_RAMP = ["#fde4e1", "#fbc3c4", "#f89bb4", "#ee69a2", "#cf3793", "#9a0f7c", "#5c0a68"];
const MORE_IS_BETTER = new RegExp(
  "^((healthy_|disability_free_)?life_expectancy|healthy_share|modelled|survival|survivors|" +
    "years_lived|years_remaining|\\w+_age_at_death)(:|$)",
);
const MORE_IS_WORSE = /^(death_rate|probability_of_death|smr|standardised_rate|years_of_life_lost)(:|$)/;
// The share of places at each end that are too extreme to set the scale.
const EXTREME_SHARE = 0.02;
const FALLS = ["#fde3bd", "#f3a64a", "#b35806"];
const RISES = ["#d3e3f3", "#7fa9d6", "#2b4a8b"];
const VERDICT_COLOURS = ["#e08214", "#f3e9b5", "#2b4a8b"];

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
  const label = (span) => {
    const [least, greatest] = span.map((end) => text(end, figures.decimals));
    return least === greatest ? least : rangeText(least, greatest);
  };
  return {
    classes: [...spans].map(([colour, span]) => ({ colour, label: label(span) })),
    colourOf: (place) => (valueAt(place) === null ? null : colourFor(valueAt(place))),
    blank: _("Withheld"),
  };
}

/**
 * Returns a colourer with steps of equal width, whose middle step is centred on the median. A step is never narrower
 * than a typical place's margin of error, so differences that are mostly chance take only the middle colours.
 */
function inEqualSteps(colours, figures) {
  const at = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];
  const margins = figures.filter(({ lower }) => lower !== null).map(({ lower, upper }) => (upper - lower) / 2);
  const margin = at(Float64Array.from(margins).sort(), 0.5) ?? 0;
  return (values) => {
    const spread = at(values, 1 - EXTREME_SHARE) - at(values, EXTREME_SHARE);
    const step = Math.max(spread / colours.length, margin, Number.EPSILON);
    const last = colours.length - 1;
    return (value) => colours[Math.min(Math.max(Math.round((value - at(values, 0.5)) / step + last / 2), 0), last)];
  };
}

/** Returns the colours for a measure, from its lowest figure to its highest, and a note on how to read them. */
function rampFor({ key }) {
  if (MORE_IS_BETTER.test(key)) return [RAMP, _("Darker blue means a higher figure, which is better.")];
  if (MORE_IS_WORSE.test(key)) return [RAMP.toReversed(), _("Darker blue means a lower figure, which is better.")];
  return [NEUTRAL_RAMP, _("Darker purple means a higher figure.")];
}

export function captionWithUnit(caption, { unit }) {
  return unit ? `${caption} (${unit})` : caption;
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
    blank: _("Withheld or not compared"),
  };
}

/**
 * Lists the ways to shade the map. Each has a title for the menu, a caption for the map, the figures to quote, and
 * `shading(places)`, whose scale those places set.
 */
export function shadesFor(view) {
  const { indicator, sex, mapLevel } = view;
  const { comparisons, changes } = indicator;
  const measure = subject(view);
  const [ramp, note] = rampFor(indicator);
  const compared = (lower) => ({ lower, similar: VERDICT_LABELS.similar, higher: VERDICT_LABELS.higher });
  const changed = { fell: VERDICT_LABELS.fell, similar: _("No clear change"), rose: VERDICT_LABELS.rose };
  const hasParents = mapLevel === areaLevel && parentLevel !== nationLevel;
  return [
    {
      key: "",
      title: _("The figure"),
      caption: captionWithUnit(measure, indicator),
      note,
      figures: indicator,
      shading: (places) => {
        const figures = places.map((place) => figureOf(indicator, place, sex));
        return inClasses(indicator, sex, places, inEqualSteps(ramp, figures), decimal);
      },
    },
    comparisons &&
      hasParents && {
        key: "parent",
        title: _("Clear differences from the {parent}"),
        caption: _("{measure}: clear differences from the {parent}", { measure }),
        note: _("Each {area} is compared with its own {parent}."),
        figures: indicator,
        shading: () => byVerdict(comparisons.parent, sex, compared(_("Lower than its {parent}"))),
      },
    comparisons && {
      key: "nation",
      title: _("Clear differences from {nation}"),
      caption: _("{measure}: clear differences from {nation}", { measure }),
      figures: indicator,
      shading: () => byVerdict(comparisons.nation, sex, compared(_("Lower than {nation}"))),
    },
    ...changes.flatMap((figures) => {
      const period = periodOf(nation, figures.since);
      return [
        {
          key: `change-${figures.since}`,
          title: _("Change since {period}", { period }),
          caption: captionWithUnit(_("{measure}: change since {period}", { measure, period }), indicator),
          figures,
          shading: (places) => inClasses(figures, sex, places, eitherSideOfZero, signed),
        },
        {
          key: `clear-${figures.since}`,
          title: _("Clear rises and falls since {period}", { period }),
          caption: _("{measure}: clear rises and falls since {period}", { measure, period }),
          figures,
          shading: () => byVerdict(figures.verdict, sex, changed),
        },
      ];
    }),
  ].filter(Boolean);
}
