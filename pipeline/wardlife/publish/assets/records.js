// What each figure of a chart is of, as a record for a CSV file. A figure's `origin` says where in the data it came from.

import { levelOf, parentOf } from "./places.js";
import { atBirth, data, entriesOf, figureAt, nation, periodOf, textAt } from "./release.js";

/** Returns the measure that a set of figures belongs to. Gaps and deprivation groups are of life expectancy at birth. */
function measureOf(figures) {
  const holds = (each) => each === figures || each.trend === figures || each.changes?.includes(figures);
  return data.indicators.find(holds) ?? atBirth;
}

/** Returns the row, place and sex of a figure, its measure, its period as text and, in a series, its middle year. */
export function identify({ figures, position }) {
  const years = "firstRow" in figures ? data.periods.years : null;
  const row = years ? figures.firstRow + Math.floor(position / years.length) : (figures.rows?.[position] ?? position);
  const [place, sex] = [Math.floor(row / data.sexes.length), data.sexes[row % data.sexes.length]];
  const [indicator, year] = [measureOf(figures), years?.[position % years.length]];
  const usual = () =>
    years ? periodOf(place, year, indicator) : textAt(data.years ?? data.new.years, indicator.model ? nation : place);
  return { row, place, sex, indicator, year, period: figures.period ? textAt(figures.period, position) : usual() };
}

/** Returns the columns that give a period's first and last year. The page of revisions has none. */
function yearColumns(period, prefix = "") {
  if (!data.saving) return {};
  const [first = null, last = null] = data.saving.windows[period] ?? [];
  return { [`${prefix}first_year`]: first, [`${prefix}last_year`]: last };
}

function gapColumns(position) {
  const [against, by] = [data.gaps.against, data.gaps.by].map((column) => textAt(column, position));
  const { age, endAge, cause } = data.saving.gaps;
  const part = { age: age[position], end_age: endAge[position], cause: textAt(cause, position) };
  return { measure: "gap", against, by, ...part };
}

/** Returns the columns that say what kind of figure it is, which come before its value. */
function kindColumns({ figures, position }, { place, indicator }) {
  if (figures === data.gaps) return gapColumns(position);
  if (figures === data.inequality?.trend) return { measure: "slope_index" };
  if (figures.group) return { [figures.count === 5 ? "quintile" : "decile"]: figures.group[position] };
  if (!figures.from) return {};
  const earlier = yearColumns(periodOf(place, figures.from[position], indicator), "from_");
  return { measure: `change:${indicator.key}`, ...earlier };
}

/** Returns the columns for what is concluded from a figure, such as its rank or whether it rose. */
function findingColumns({ figures, position }, { place }) {
  if (figures === data.gaps) return { beyond_chance: figures.clear[position] === 1 };
  if (figures.verdict || data.moves) return { verdict: textAt(figures.verdict ?? data.moves, position) };
  if (!figures.comparisons) return {};
  const { parent, nation: whole, rank, best, worst, ranked } = figures.comparisons;
  return {
    versus_parent: textAt(parent, position),
    versus_nation: textAt(whole, position),
    ranked_in: rank[position] === null ? null : data.codes[parentOf(place)],
    rank: rank[position],
    rank_lower: best[position],
    rank_upper: worst[position],
    ranked: ranked[position],
  };
}

function recordOf(origin) {
  const identity = identify(origin);
  const { place, sex, indicator, period } = identity;
  const { value, lower, upper, flags } = figureAt(origin.figures, origin.position);
  const findings = findingColumns(origin, identity);
  return {
    level: levelOf(place).key,
    area_code: data.codes[place],
    area_name: data.names[place],
    sex,
    ...yearColumns(period),
    measure: indicator.key,
    ...kindColumns(origin, identity),
    // The page states no change between figures that cannot be compared.
    ...(findings.verdict === "not_comparable" ? { value: null, lower: null, upper: null } : { value, lower, upper }),
    flags: flags?.join(";"),
    ...findings,
  };
}

/** Lists the origins of a whole gap: its total, and every part, even those that a chart only mentions. */
function wholeGap(origin) {
  const { place, sex } = identify(origin);
  const against = (position) => textAt(data.gaps.against, position);
  return entriesOf(data.gaps, place, sex)
    .filter((position) => against(position) === against(origin.position))
    .map((position) => ({ figures: data.gaps, position }));
}

/** Returns a record for each figure of a chart, as it is in the data, whatever caveats the chart leaves out. */
export function recordsOf(origins) {
  return (origins[0].figures === data.gaps ? wholeGap(origins[0]) : origins).map(recordOf);
}
