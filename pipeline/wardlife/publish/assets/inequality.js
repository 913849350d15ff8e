// The slope index, the groups behind it and its trend, for the chosen place or an area's parent.

import { aside, byId, element, fill, offer, paragraph, quiet } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { gapChart } from "./gaps.js";
import { intervalTable } from "./intervals.js";
import { capitalised } from "./language.js";
import { lineChart } from "./lines.js";
import { areaLevel, familyOf, lineage } from "./places.js";
import { atBirth, data, entriesOf, figureAt, figureOf, nation, periodOf, seriesOf } from "./release.js";
import { countOf, filledIn, intervalText, valueText } from "./words.js";

const BETWEEN_FIFTHS = {
  lower:
    "Life expectancy at birth for {people} in the most deprived fifth of {place} is {gap} lower than in the least deprived.",
  higher:
    "Life expectancy at birth for {people} in the most deprived fifth of {place} is {gap} higher than in the least deprived.",
  slight:
    "Life expectancy at birth for {people} differs by {gap} between the most and least deprived fifths of {place}.",
  chance:
    "Life expectancy at birth for {people} is not clearly different in the most and least deprived fifths of {place}. The gap of {gap} could be chance.",
  unsplit: "The gap for {people} between the most and least deprived fifths of {place} is not split.",
};

function slopeTemplate({ value, lower }, clear) {
  if (value === null) return "{place}, {people}: there is no slope index.";
  if (lower === null) return "{place}, {people}: the slope index is {slope}, but it is not known if that is chance.";
  if (!clear) {
    return "{place}, {people}: there is no clear inequality. The slope index of {slope} could be chance ({confidence} confidence interval {interval}).";
  }
  return value < 0
    ? "{place}, {people}: the slope index of inequality is {slope} ({confidence} confidence interval {interval}), so the most deprived live longer."
    : "{place}, {people}: the slope index of inequality is {slope} ({confidence} confidence interval {interval}).";
}

function slopeSentence(place, sex) {
  const { slopes } = data.inequality;
  const [position] = entriesOf(slopes, place, sex);
  const slope = figureAt(slopes, position);
  return paragraph(
    filledIn(slopeTemplate(slope, slopes.clear[position] === 1), {
      place: data.names[place],
      people: data.people[sex],
      slope: element("strong", {}, `${valueText(slope)} years`),
      confidence: data.confidence,
      interval: intervalText(slope),
    }),
    caveatsOf(slope).map((flag) => ` ${data.flags[flag]}`),
  );
}

/** Lists the deprivation groupings that a place has. The data leaves out any in which some group is a single area. */
function groupingsOf(place, sex) {
  return data.inequality.groupings
    .map((groups) => ({ key: groups.name, title: capitalised(`${groups.name}s`), place, groups }))
    .filter(({ groups }) => entriesOf(groups, place, sex).length > 0);
}

function groupTable({ place, groups }, sex) {
  const ends = { 1: ", most deprived", [groups.count]: ", least deprived" };
  const rows = entriesOf(groups, place, sex).map((position) => ({
    label: `${groups.group[position]}${ends[groups.group[position]] ?? ""}`,
    below: [" ", quiet(`(${countOf(groups.areas[position], areaLevel)})`)],
    figure: figureAt(groups, position),
  }));
  const caption = `${atBirth.title} by deprivation, ${data.people[sex]}: ${data.names[place]}`;
  const reference = figureOf(atBirth, place, sex);
  return [
    intervalTable({ caption, heading: capitalised(groups.name), unit: atBirth.unit, rows, reference }),
    reference.value !== null && aside(`The dashed line is ${data.names[place]} as a whole.`),
  ];
}

function slopeChart(place, sex) {
  const { trend } = data.inequality;
  const chart = lineChart({
    caption: `Slope index of inequality, ${data.people[sex]} (years)`,
    lines: lineage(place).map((each) => ({ name: data.names[each], points: seriesOf(trend, each, sex) })),
    container: byId("slope-chart"),
    periodAt: (year) => periodOf(nation, year),
    zero: true,
  });
  return chart ?? (place !== nation && slopeChart(nation, sex));
}

function deprivationGap(place, sex) {
  const chart = gapChart({
    place,
    sex,
    against: "least_deprived",
    caption: `Most deprived fifth against least, ${data.people[sex]}: ${data.names[place]}`,
    sentences: BETWEEN_FIFTHS,
  });
  return chart && [element("h3", {}, "What makes up the gap"), chart];
}

export function showInequality({ place, sex, grouping: wanted }) {
  if (data.inequality === null) return;
  const wider = familyOf(place);
  const own = groupingsOf(wider, sex);
  const grouping = offer("grouping", own.length > 0 ? own : groupingsOf(nation, sex), wanted);
  fill(
    byId("slopes"),
    paragraph(
      "The slope index is the number of years by which the least deprived outlive the most deprived, from birth.",
    ),
    lineage(wider).map((each) => slopeSentence(each, sex)),
    own.length === 0 && aside(`${data.names[wider]} has too few ${areaLevel.many} to show in groups.`),
  );
  fill(byId("gradient"), grouping && groupTable(grouping, sex));
  fill(byId("slope-chart"), data.periods && data.inequality.trend && slopeChart(wider, sex));
  fill(byId("deprivation-gap"), own.length > 0 && deprivationGap(wider, sex));
}
