// Whether the chosen place is getting better.

import { addressOf } from "./address.js";
import { changeFinding } from "./change-words.js";
import { aside, byId, element, fill, paragraph, spaced } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { _ } from "./language.js";
import { lineChart } from "./lines.js";
import { figureOverPeriod, trendLines, usesLongerPeriods } from "./periods.js";
import { areasIn, familyOf, isPooled } from "./places.js";
import { atBirth, data, figureOf, nation, periodOf, rowOf, standardFor, textAt } from "./release.js";
import { tallyTable } from "./tally.js";
import { signed, subject, valueText } from "./words.js";

/** Makes the link that switches between the official trend and a model's. */
function linkToOtherTrend(view) {
  const other = data.indicators.find(
    (each) => each.trend && each !== view.indicator && standardFor(each, view.place) === each,
  );
  const words = other?.model ? _("Show the modelled trend, which has less chance in it") : _("Show the official trend");
  return (
    other &&
    element("p", { class: "screen-only" }, element("a", { href: addressOf({ ...view, indicator: other }) }, words))
  );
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
    return _("Over the same years, the figure for {nation} went from {before} to {after}.", { before, after });
  }
  const change = atBirth.changes.find((each) => each.from[rowOf(nation, sex)] === from);
  const { value = null, decimals } = change ? figureOf(change, nation, sex) : {};
  return value !== null && _("The change for {nation} was {change}.", { change: signed(value, decimals) });
}

/** Words a place's change since an earlier period, with only the caveats that the earlier period adds. */
function changeSentence({ place, sex, indicator }, change, named = "plain") {
  const [row, figure] = [rowOf(place, sex), figureOf(change, place, sex)];
  const [verdict, from] = [textAt(change.verdict, row), change.from[row]];
  const period = periodOf(place, from, indicator);
  const shown = ["contradicted", ...figureOf(indicator, place, sex).flags];
  const caveats = caveatsOf(figure).filter((flag) => !shown.includes(flag));
  const note = caveats.map((flag) => data.flags[flag]).join(" ");
  return [
    paragraph(
      spaced(changeFinding(figure, verdict, period, named), verdict && nationsChange({ place, sex, indicator }, from)),
    ),
    note && element("p", { class: "caution caveat" }, _("The figure for {period}: {note}", { period, note })),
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
    spaced(
      element("strong", {}, _("The model disagrees with the official change.")),
      changeFinding(
        figureOf(change, place, sex),
        textAt(change.verdict, row),
        periodOf(place, change.from[row], model),
        "modelled",
      ),
      _(
        "The model can miss a real change in one {area}, and the official figure can move by chance. Quote the official change.",
      ),
    ),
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
  const official = isPooled(place, atBirth) ? "pool" : "official";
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
  const named = agreed.length < modelled.length ? "modelled" : "plain";
  return [sentences, agreed.map((change) => changeSentence(view, change, named))];
}

function changeTally({ place, indicator }, change) {
  const wider = familyOf(place);
  const table = tallyTable({
    caption: _("{place}: change in its {area:plural} since {period}", {
      place: data.names[wider],
      period: periodOf(nation, change.since),
    }),
    place: wider,
    figures: change,
    verdicts: change.verdict,
    words: ["rose", "similar", "fell"],
    model: indicator.model,
  });
  const isMixed = areasIn(wider).some((area) => usesLongerPeriods({ place: area, indicator }));
  return [
    table,
    table && isMixed && aside(_("For {area:plural} that use more years, the earlier period is longer too.")),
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
        _("“{measure}” is not given over time, so this section shows life expectancy at birth.", {
          measure: chosen.indicator.title,
        }),
      ),
    paragraph(
      _("{measure}, {period}.", {
        measure: subject(view),
        period: periodOf(place, data.periods.years.at(-1), indicator),
      }),
    ),
    changeSentences(view),
    indicator.model &&
      aside(
        _("A modelled change includes the change for {nation}, and understates how far one {area} has moved from it."),
      ),
    linkToOtherTrend(view),
    element("div", { id: "change-tally" }, indicator.changes.length > 0 && changeTally(view, indicator.changes[0])),
  );
  const { lines, periodAt } = trendLines(view);
  const chart = lineChart({
    caption: `${subject(view)} (${indicator.unit})`,
    lines: lines.map(({ place: each, points }) => ({
      name:
        standardFor(indicator, each) === indicator
          ? data.names[each]
          : _("{place} (official)", { place: data.names[each] }),
      points,
    })),
    container: byId("trend-chart"),
    periodAt,
  });
  fill(byId("trend-chart"), chart ?? paragraph(_("{place} has no figure for any year.", { place: data.names[place] })));
}
