// A place's trend beside wider places' figures for the same years. A small area's periods are longer than theirs.

import { lineage } from "./places.js";
import { data, entriesOf, figureAt, nation, periodOf, seriesOf, standardFor, textAt } from "./release.js";

export function usesLongerPeriods({ place, indicator }) {
  return data.periods.years.some((year) => periodOf(place, year, indicator) !== periodOf(nation, year));
}

/** Returns the figure of a parent or the nation over one of the longer periods, which is given as text. */
export function figureOverPeriod(place, sex, period) {
  const table = data.longerTrend;
  const position = entriesOf(table, place, sex).find((each) => textAt(table.period, each) === period);
  return figureAt(table, position);
}

/**
 * Returns the lines of a place's chart, each { place, points }, and a function that gives a point's period from its
 * year. At the ends of the data several years share one longer period. It is given once, at its own middle year.
 */
export function trendLines(view) {
  const { place, sex, indicator } = view;
  const pointsOf = (each) => seriesOf(standardFor(indicator, each).trend, each, sex);
  if (!usesLongerPeriods(view)) {
    const lines = lineage(place).map((each) => ({ place: each, points: pointsOf(each) }));
    return { lines, periodAt: (year) => periodOf(place, year, indicator) };
  }
  const own = new Map(pointsOf(place).map((point) => [periodOf(place, point.year), point]));
  const { middles } = data.longerTrend;
  const lines = lineage(place).map((each) => ({
    place: each,
    points: [...own].map(([period, point]) => ({
      ...(each === place ? point : figureOverPeriod(each, sex, period)),
      year: middles[period],
    })),
  }));
  return { lines, periodAt: (year) => [...own.keys()].find((period) => middles[period] === year) };
}
