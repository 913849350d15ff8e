// How many of a place's areas got each verdict, beside what chance would give.

import { aside, columnHeading, dataTable, element, sexHeadings } from "./elements.js";
import { _, capitalised, decimal } from "./language.js";
import { areaLevel, areasIn, onePerFigure } from "./places.js";
import { data, figureOf, rowOf, textAt } from "./release.js";
import { VERDICT_LABELS } from "./words.js";

/**
 * Tabulates how many of a place's areas got each verdict. `words` names the verdicts, of which the first and last
 * are the clear ones. A pool is counted once. A model's verdicts have already discounted chance.
 */
export function tallyTable({ caption, place, figures, verdicts, words, model }) {
  const areas = onePerFigure(areasIn(place), { model });
  const countsOf = (verdict) =>
    data.sexes.map((sex) => areas.filter((area) => textAt(verdicts, rowOf(area, sex)) === verdict).length);
  const tallyRow = (heading, counts) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, heading),
      counts.map((count) => element("td", { class: "number" }, count)),
    );
  const untested = countsOf(null);
  const tested = untested.map((count) => areas.length - count);
  if (!tested.some(Boolean)) return null;
  const counted = (counts) => counts.map((count) => decimal(count));
  const rows = [
    words.map((verdict) => tallyRow(VERDICT_LABELS[verdict], counted(countsOf(verdict)))),
    untested.some(Boolean) && tallyRow(_("Withheld or not compared"), counted(untested)),
  ];
  const expected = Math.max(...tested) * data.byChance;
  const number = decimal(expected, expected < 10 ? 1 : 0);
  const inDoubt = (area, sex) =>
    [words[0], words[2]].includes(textAt(verdicts, rowOf(area, sex))) &&
    figureOf(figures, area, sex).flags.includes("doubtful_input");
  const doubted = data.sexes.flatMap((sex) => areas.filter((area) => inDoubt(area, sex))).length;
  const byChance =
    data.sexes.length > 1
      ? _("Chance alone would give about {number} clear results for each sex, and may favour one side: see Notes.", {
          number,
        })
      : _("Chance alone would give about {number} clear results, and may favour one side: see Notes.", { number });
  return [
    dataTable(caption, [columnHeading(capitalised(areaLevel.many)), sexHeadings()], rows),
    areas.length < areasIn(place).length &&
      aside(_("Pooled {area:plural} share one figure, and each pool is counted once.")),
    !model && aside(byChance),
    doubted > 0 &&
      element(
        "p",
        { class: "caution caveat" },
        _("The counts behind {number} of the clear results are in doubt.", { number: decimal(doubted) }),
      ),
  ];
}
