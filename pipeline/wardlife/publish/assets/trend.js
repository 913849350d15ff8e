// Whether the chosen place is getting better.

import { addressOf } from "./address.js";
import { aside, byId, element, fill, paragraph } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { decimal } from "./language.js";
import { lineChart } from "./lines.js";
import { figureOverPeriod, trendLines, usesLongerPeriods } from "./periods.js";
import { areaLevel, areasIn, familyOf, isPooled } from "./places.js";
import { atBirth, data, figureOf, nation, periodOf, rowOf, standardFor, textAt } from "./release.js";
import { tallyTable } from "./tally.js";
import { intervalText, signed, subject, valueText } from "./words.js";

/** Makes the link that switches between the official trend and a model's. */
function linkToOtherTrend(view) {
  const other = data.indicators.find(
    (each) => each.trend && each !== view.indicator && standardFor(each, view.place) === each,
  );
  const words = other?.model ? "Show the modelled trend, which has less chance in it" : "Show the official trend";
  return (
    other &&
    element("p", { class: "screen-only" }, element("a", { href: addressOf({ ...view, indicator: other }) }, words))
  );
}

function finding(verdict, figure, what = "it") {
  const { value, lower, upper, decimals } = figure;
  const limits = verdict === "fell" ? { ...figure, lower: -upper, upper: -lower } : figure;
  const interval = ` (${data.confidence} interval ${intervalText(limits)}).`;
  if (verdict !== "similar") {
    const size = value === 0 ? `less than ${decimal(10 ** -decimals, decimals)}` : decimal(Math.abs(value), decimals);
    return [`${what} `, element("strong", {}, `${verdict} by ${size} years`), interval];
  }
  const difference = `: the difference of ${signed(value, decimals)} years could be chance`;
  return [
    what === "it" ? "there is " : `${what} shows `,
    element("strong", {}, "no clear change"),
    difference,
    interval,
  ];
}

/** Words how the nation's figure moved over the same years as a place's, or returns false if that is not known. */
function nationsChange(view, from) {
  const { place, sex } = view;
  if (place === nation) return false;
  if (usesLongerPeriods(view)) {
    const periods = [from, data.periods.years.at(-1)].map((year) => periodOf(place, year));
    const figures = periods.map((period) => figureOverPeriod(nation, sex, period));
    if (figures.some(({ value }) => value === null)) return false;
    const [before, after] = figures.map(valueText);
    return ` Over the same years, the figure for ${data.nationName} went from ${before} to ${after}.`;
  }
  const change = atBirth.changes.find((each) => each.from[rowOf(nation, sex)] === from);
  const { value = null, decimals } = change ? figureOf(change, nation, sex) : {};
  return value !== null && ` The change for ${data.nationName} was ${signed(value, decimals)}.`;
}

/** Words a place's change since an earlier period, with only the caveats that the earlier period adds. */
function changeSentence({ place, sex, indicator }, change, what = "it") {
  const [row, figure] = [rowOf(place, sex), figureOf(change, place, sex)];
  const [verdict, from] = [textAt(change.verdict, row), change.from[row]];
  const period = periodOf(place, from, indicator);
  const shown = ["contradicted", ...figureOf(indicator, place, sex).flags];
  const caveats = caveatsOf(figure).filter((flag) => !shown.includes(flag));
  return [
    paragraph(
      `Since ${period}, `,
      verdict ? finding(verdict, figure, what) : "the change cannot be measured.",
      verdict && nationsChange({ place, sex, indicator }, from),
    ),
    caveats.length > 0 &&
      element(
        "p",
        { class: "caution caveat" },
        `The figure for ${period}:`,
        caveats.map((flag) => ` ${data.flags[flag]}`),
      ),
    figure.flags?.includes("contradicted") && element("p", { class: "caution caveat" }, data.flags.contradicted),
  ];
}

/** Returns a measure's changes for a place, with one for each earlier period. */
function changesOf(indicator, row) {
  const changes = indicator.changes.filter(({ from }) => from[row] !== null);
  return changes.filter(({ from }, at) => at === 0 || from[row] !== changes[0].from[row]);
}

/** Says that a model's change disagrees with the official change, which has just been given. */
function disagreement({ place, sex }, model, change) {
  const row = rowOf(place, sex);
  return element(
    "p",
    { class: "caution disagreement" },
    element("strong", {}, "The model disagrees with the official change. "),
    `Since ${periodOf(place, change.from[row], model)}, `,
    finding(textAt(change.verdict, row), figureOf(change, place, sex), "the modelled figure"),
    ` The model can miss a real change in one ${areaLevel.one}, and the official figure can move by chance.`,
    " Quote the official change.",
  );
}

/**
 * Words a place's changes. Wherever a model's change disagrees with the official one, the official change comes
 * first, whichever of the two is in view.
 */
function changeSentences(view) {
  const { place, sex, indicator } = view;
  const row = rowOf(place, sex);
  const model = indicator.model ? indicator : data.indicators.find((each) => each.model && each.trend);
  const modelled = model ? changesOf(model, row) : [];
  const official = isPooled(place, atBirth) ? "the official figure of its pool" : "the official figure";
  const sentences = changesOf(atBirth, row).map((change) => {
    const against = modelled.filter(({ disputed }) => disputed[row] === change.from[row]);
    if (against.length === 0) return indicator === atBirth && changeSentence(view, change);
    return [
      changeSentence({ ...view, indicator: atBirth }, change, official),
      against.map((each) => disagreement(view, model, each)),
    ];
  });
  if (indicator === atBirth) return sentences;
  const agreed = modelled.filter(({ disputed }) => disputed[row] === null);
  const what = agreed.length < modelled.length ? "the modelled figure" : "it";
  return [sentences, agreed.map((change) => changeSentence(view, change, what))];
}

function changeTally({ place, indicator }, change) {
  const wider = familyOf(place);
  const table = tallyTable({
    caption: `${data.names[wider]}: change in its ${areaLevel.many} since ${periodOf(nation, change.since)}`,
    place: wider,
    figures: change,
    verdicts: change.verdict,
    words: ["rose", "similar", "fell"],
    model: indicator.model,
  });
  const isMixed = areasIn(wider).some((area) => usesLongerPeriods({ place: area, indicator }));
  return [
    table,
    table && isMixed && aside(`For ${areaLevel.many} that use more years, the earlier period is longer too.`),
  ];
}

export function showTrend(chosen) {
  if (data.periods === null) return;
  const { place } = chosen;
  const view = { ...chosen, indicator: chosen.indicator.trend ? standardFor(chosen.indicator, place) : atBirth };
  const { indicator } = view;
  fill(
    byId("change"),
    element("h3", { tabindex: "-1" }, data.names[place]),
    !chosen.indicator.trend &&
      element(
        "p",
        { class: "caution" },
        `“${chosen.indicator.title}” is not given over time, so this section shows life expectancy at birth.`,
      ),
    paragraph(`${subject(view)}, ${periodOf(place, data.periods.years.at(-1), indicator)}.`),
    changeSentences(view),
    indicator.model &&
      aside(
        `A modelled change includes the change for ${data.nationName}, and understates how far one ${areaLevel.one} has moved from it.`,
      ),
    linkToOtherTrend(view),
    element("div", { id: "change-tally" }, indicator.changes.length > 0 && changeTally(view, indicator.changes[0])),
  );
  const { lines, periodAt } = trendLines(view);
  const chart = lineChart({
    caption: `${subject(view)} (${indicator.unit})`,
    lines: lines.map(({ place: each, points }) => ({
      name: data.names[each] + (standardFor(indicator, each) === indicator ? "" : " (official)"),
      points,
    })),
    container: byId("trend-chart"),
    periodAt,
  });
  fill(byId("trend-chart"), chart ?? paragraph(`${data.names[place]} has no figure for any year.`));
}
