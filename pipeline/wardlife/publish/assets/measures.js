// A place's other figures, and how a model's stands to the official one.

import { addressOf } from "./address.js";
import { columnHeading, dataTable, element, paragraph, quiet, sexHeadings } from "./elements.js";
import { caveatsOf, Footnotes } from "./footnotes.js";
import { figureCell } from "./intervals.js";
import { decimal } from "./language.js";
import { isPooled } from "./places.js";
import { atBirth, data, figureOf, rowOf } from "./release.js";
import { valueText } from "./words.js";

export function everyMeasure(view) {
  const notes = new Footnotes();
  const rows = data.indicators
    .map((indicator) => ({ indicator, figures: data.sexes.map((sex) => figureOf(indicator, view.place, sex)) }))
    .filter(({ figures }) => figures[0].flags !== null)
    .map(({ indicator, figures }) => {
      const unit = !["", atBirth.unit].includes(indicator.unit) && [" ", quiet(indicator.unit)];
      const shared = figures[0].flags.filter((flag) => figures.every(({ flags }) => flags.includes(flag)));
      const heading = [indicator.title, unit, notes.marks({ flags: shared })];
      const own = ({ flags }) => ({ flags: flags.filter((flag) => !shared.includes(flag)) });
      const cells = figures.map((figure) => figureCell(figure, notes.marks(own(figure))));
      return element("tr", {}, element("th", { scope: "row" }, heading), cells);
    });
  if (rows.length * data.sexes.length < 2) return null;
  const caption = ["Every measure ", quiet(`(${data.confidence} interval)`)];
  const table = dataTable(caption, [columnHeading("Measure"), sexHeadings()], rows);
  return [table, notes.list()];
}

function officialBasis({ place, sex }, figure, { model }) {
  if (figure.value === null) return "There is no official figure.";
  // This model's figure moves by chance as much, so chance is not why the two differ.
  if (model === "care-homes") return `The official figure is ${valueText(figure)}.`;
  const deaths = data.deaths[rowOf(place, sex)];
  const whose = isPooled(place, atBirth) ? "of its pool" : "here";
  const counted = deaths === null ? "the deaths" : `the ${decimal(deaths)} deaths`;
  return `The official figure, ${valueText(figure)}, rests only on ${counted} ${whose}, so it moves by chance.`;
}

/**
 * Sets a place's modelled figure beside its official one. Of several models it takes the one in view, or else the
 * one that uses the most information.
 */
export function twoFigures(view) {
  const { place, sex, indicator } = view;
  if (indicator !== atBirth && !indicator.model) return null;
  const models = data.indicators.filter((each) => each.model && figureOf(each, place, sex).value !== null);
  const best = models.find(({ trend }) => trend) ?? models.find(({ comparisons }) => comparisons) ?? models[0];
  const model = indicator.model ? models.find((each) => each === indicator) : best;
  const official = figureOf(atBirth, place, sex);
  if (!model || figureOf(model, place, sex).value === official.value) return null;
  const modelled = valueText(figureOf(model, place, sex));
  const [other, name] = indicator.model ? [atBirth, "official"] : [model, "modelled"];
  const inView = caveatsOf(figureOf(indicator, place, sex));
  const caveats = caveatsOf(figureOf(other, place, sex)).filter((flag) => !inView.includes(flag));
  const isContradicted = figureOf(model, place, sex).flags.includes("contradicted");
  const use = isContradicted ? "Quote the official figure." : model.advice.use;
  const link = { href: addressOf({ ...view, indicator: other }), class: "screen-only" };
  return element(
    "div",
    { id: "two-figures", class: "caution" },
    paragraph(
      element("strong", {}, official.value === null ? "A model's estimate. " : "Why two figures? "),
      `${officialBasis(view, official, model)} The modelled figure is ${modelled}. ${model.advice.why} `,
      official.value === null ? "Quote it only as an estimate. " : `${use} `,
      caveats.length > 0 && [`A note on the ${name} figure: `, caveats.map((flag) => `${data.flags[flag]} `)],
      element("a", link, `Show the ${name} figures`),
    ),
  );
}
