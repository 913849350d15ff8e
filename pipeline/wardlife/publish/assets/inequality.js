// The slope index and the deciles behind it, for the chosen parent or the nation.

import { byId, element, fill, paragraph } from "./elements.js";
import { intervalTable } from "./intervals.js";
import { atBirth, data, familyOf, figureAt, figureOf, nation, rowOf } from "./release.js";
import { intervalText, valueText } from "./words.js";

const DECILE_ENDS = { 1: " (most deprived)", 10: " (least deprived)" };

function slopeSentence(place, sex) {
  const { slopes } = data.inequality;
  const slope = figureAt(slopes, slopes.rows.indexOf(rowOf(place, sex)));
  const opening = `${data.names[place]}, ${data.people[sex]}: `;
  if (slope.value === null) {
    return paragraph(opening, "there is no slope index. ", slope.flags.map((flag) => data.flags[flag]).join(" "));
  }
  return paragraph(
    `${opening}the slope index of inequality is `,
    element("strong", {}, `${valueText(slope)} years`),
    ` (${data.level} confidence interval ${intervalText(slope)}).`,
    slope.lower <= 0 && slope.upper >= 0 && " The interval includes zero, so there may be no gap.",
  );
}

function decileTable(place, sex) {
  const { deciles } = data.inequality;
  const rows = [...deciles.rows.keys()]
    .filter((position) => deciles.rows[position] === rowOf(place, sex))
    .map((position) => ({
      label: `${deciles.decile[position]}${DECILE_ENDS[deciles.decile[position]] ?? ""}`,
      figure: figureAt(deciles, position),
    }));
  const caption = `${atBirth.title} by deprivation, ${data.people[sex]}: ${data.names[place]}`;
  const reference = figureOf(atBirth, place, sex);
  return rows.length > 0 && intervalTable({ caption, heading: "Decile", unit: atBirth.unit, rows, reference });
}

export function showInequality({ place, sex }) {
  if (data.inequality === null) return;
  const wider = familyOf(place);
  fill(
    byId("gradient"),
    paragraph("The slope index is the number of years by which the least deprived outlive the most deprived."),
    slopeSentence(wider, sex),
    wider !== nation && slopeSentence(nation, sex),
    decileTable(wider, sex) || decileTable(nation, sex),
  );
}
