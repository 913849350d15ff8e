// The slope index, the groups behind it and its trend, for the chosen place or an area's parent.

import { aside, byId, element, fill, offer, paragraph, quiet, spaced } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { gapChart } from "./gaps.js";
import { intervalTable } from "./intervals.js";
import { _ } from "./language.js";
import { lineChart } from "./lines.js";
import { areaLevel, familyOf, lineage } from "./places.js";
import { atBirth, data, entriesOf, figureAt, figureOf, nation, periodOf, seriesOf } from "./release.js";
import { countOf, intervalText, valueText } from "./words.js";

const GROUPING_WORDS = {
  // Translators: a fifth of the population, in order of deprivation.
  fifth: { heading: _("Fifth"), title: _("Fifths") },
  tenth: { heading: _("Tenth"), title: _("Tenths") },
};

function betweenFifths(values) {
  return {
    lower: _(
      "Life expectancy at birth for {people} in the most deprived fifth of {place} is {gap} lower than in the least deprived.",
      values,
    ),
    higher: _(
      "Life expectancy at birth for {people} in the most deprived fifth of {place} is {gap} higher than in the least deprived.",
      values,
    ),
    slight: _(
      "Life expectancy at birth for {people} differs by {gap} between the most and least deprived fifths of {place}.",
      values,
    ),
    chance: _(
      "Life expectancy at birth for {people} is not clearly different in the most and least deprived fifths of {place}. The gap of {gap} could be chance.",
      values,
    ),
    unsplit: _("The gap for {people} between the most and least deprived fifths of {place} is not split.", values),
  };
}

function slopeFinding({ value, lower }, clear, values) {
  if (value === null) return _("{place}, {people}: there is no slope index.", values);
  if (lower === null)
    return _("{place}, {people}: the slope index is {slope}, but it is not known if that is chance.", values);
  if (!clear) {
    return _(
      "{place}, {people}: there is no clear inequality. The slope index of {slope} could be chance ({confidence} confidence interval {interval}).",
      values,
    );
  }
  return value < 0
    ? _(
        "{place}, {people}: the slope index of inequality is {slope} ({confidence} confidence interval {interval}), so the most deprived live longer.",
        values,
      )
    : _(
        "{place}, {people}: the slope index of inequality is {slope} ({confidence} confidence interval {interval}).",
        values,
      );
}

function slopeSentence(place, sex) {
  const { slopes } = data.inequality;
  const [position] = entriesOf(slopes, place, sex);
  const slope = figureAt(slopes, position);
  const years = _("{number} years", { number: valueText(slope) });
  const finding = slopeFinding(slope, slopes.clear[position] === 1, {
    place: data.names[place],
    people: data.people[sex],
    slope: element("strong", {}, years),
    confidence: data.confidence,
    interval: intervalText(slope),
  });
  return paragraph(spaced(finding, ...caveatsOf(slope).map((flag) => data.flags[flag])));
}

/** Lists the deprivation groupings that a place has. The data leaves out any in which some group is a single area. */
function groupingsOf(place, sex) {
  return data.inequality.groupings
    .map((groups) => ({ key: groups.name, ...GROUPING_WORDS[groups.name], place, groups }))
    .filter(({ groups }) => entriesOf(groups, place, sex).length > 0);
}

function groupLabel(group, count) {
  if (group === 1) return _("{group}, most deprived", { group });
  return group === count ? _("{group}, least deprived", { group }) : String(group);
}

function groupTable({ place, groups, heading }, sex) {
  const rows = entriesOf(groups, place, sex).map((position) => ({
    label: groupLabel(groups.group[position], groups.count),
    below: [" ", quiet(`(${countOf(groups.areas[position], areaLevel)})`)],
    figure: figureAt(groups, position),
  }));
  const names = { people: data.people[sex], place: data.names[place] };
  const caption = _("Life expectancy at birth by deprivation, {people}: {place}", names);
  const reference = figureOf(atBirth, place, sex);
  return [
    intervalTable({ caption, heading, unit: atBirth.unit, rows, reference }),
    reference.value !== null && aside(_("The dashed line is {place} as a whole.", names)),
  ];
}

function slopeChart(place, sex) {
  const { trend } = data.inequality;
  const chart = lineChart({
    caption: _("Slope index of inequality, {people} (years)", { people: data.people[sex] }),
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
    caption: _("Most deprived fifth against least, {people}: {place}", {
      people: data.people[sex],
      place: data.names[place],
    }),
    sentences: betweenFifths,
  });
  return chart && [element("h3", {}, _("What makes up the gap")), chart];
}

export function showInequality({ place, sex, grouping: wanted }) {
  if (data.inequality === null) return;
  const wider = familyOf(place);
  const own = groupingsOf(wider, sex);
  const grouping = offer("grouping", own.length > 0 ? own : groupingsOf(nation, sex), wanted);
  fill(
    byId("slopes"),
    paragraph(
      _("The slope index is the number of years by which the least deprived outlive the most deprived, from birth."),
    ),
    lineage(wider).map((each) => slopeSentence(each, sex)),
    own.length === 0 && aside(_("{place} has too few {area:plural} to show in groups.", { place: data.names[wider] })),
  );
  fill(byId("gradient"), grouping && groupTable(grouping, sex));
  fill(byId("slope-chart"), data.periods && data.inequality.trend && slopeChart(wider, sex));
  fill(byId("deprivation-gap"), own.length > 0 && deprivationGap(wider, sex));
}
