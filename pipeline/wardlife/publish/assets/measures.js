// A place's other figures, and how a model's stands to the official one.

import { addressOf } from "./address.js";
import { columnHeading, dataTable, element, paragraph, quiet, sexHeadings, spaced } from "./elements.js";
import { caveatsOf, Footnotes } from "./footnotes.js";
import { figureCell, INTERVAL_LABEL } from "./intervals.js";
import { _, plural } from "./language.js";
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
  const caption = [_("Every measure"), " ", quiet(`(${INTERVAL_LABEL})`)];
  const table = dataTable(caption, [columnHeading(_("Measure")), sexHeadings()], rows);
  return [table, notes.list()];
}

function officialBasis({ place, sex }, official, { model }) {
  if (official.value === null) return _("There is no official figure.");
  const values = { figure: valueText(official) };
  // This model's figure moves by chance as much, so chance is not why the two differ.
  if (model === "care-homes") return _("The official figure is {figure}.", values);
  const [deaths, pooled] = [data.deaths[rowOf(place, sex)], isPooled(place, atBirth)];
  if (deaths === null) {
    return pooled
      ? _("The official figure, {figure}, rests only on the deaths of its pool, so it moves by chance.", values)
      : _("The official figure, {figure}, rests only on the deaths here, so it moves by chance.", values);
  }
  return pooled
    ? plural(
        "The official figure, {figure}, rests only on the {count} death of its pool, so it moves by chance.",
        "The official figure, {figure}, rests only on the {count} deaths of its pool, so it moves by chance.",
        deaths,
        values,
      )
    : plural(
        "The official figure, {figure}, rests only on the {count} death here, so it moves by chance.",
        "The official figure, {figure}, rests only on the {count} deaths here, so it moves by chance.",
        deaths,
        values,
      );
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
  const other = indicator.model ? atBirth : model;
  const inView = caveatsOf(figureOf(indicator, place, sex));
  const caveats = caveatsOf(figureOf(other, place, sex)).filter((flag) => !inView.includes(flag));
  const isContradicted = figureOf(model, place, sex).flags.includes("contradicted");
  const use = isContradicted ? _("Quote the official figure.") : model.advice.use;
  const note = caveats.map((flag) => data.flags[flag]).join(" ");
  const [noteOnOther, showOther] = indicator.model
    ? [_("A note on the official figure: {note}", { note }), _("Show the official figures")]
    : [_("A note on the modelled figure: {note}", { note }), _("Show the modelled figures")];
  const link = { href: addressOf({ ...view, indicator: other }), class: "screen-only" };
  return element(
    "div",
    { id: "two-figures", class: "caution" },
    paragraph(
      spaced(
        element("strong", {}, official.value === null ? _("A model's estimate.") : _("Why two figures?")),
        officialBasis(view, official, model),
        _("The modelled figure is {figure}.", { figure: modelled }),
        model.advice.why,
        official.value === null ? _("Quote it only as an estimate.") : use,
        note && noteOnOther,
        element("a", link, showOther),
      ),
    ),
  );
}
