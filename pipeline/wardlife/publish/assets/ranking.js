// The areas of a parent, or the parents of the nation, from highest to lowest.

import { byId, element, fill, paragraph, placeLink, quiet } from "./elements.js";
import { intervalTable } from "./intervals.js";
import { atBirth, data, familyOf, figureOf, isPooled, membersOf, nation, rowOf, textAt } from "./release.js";
import { capitalised, decimal, subject, valueText } from "./words.js";

const LONGEST_LIST = 70;
const SHOWN_AT_EACH_END = 10;

function orderedRows(view, wider) {
  const rank = (row) => (view.indicator === atBirth ? (data.comparisons?.rank[row] ?? 0) : 0);
  const height = ({ value }) => value ?? -Number.MAX_VALUE;
  return membersOf(wider)
    .map((place) => ({ place, row: rowOf(place, view.sex), figure: figureOf(view.indicator, place, view.sex) }))
    .filter(({ figure }) => figure.flags !== null)
    .sort((a, b) => height(b.figure) - height(a.figure) || rank(a.row) - rank(b.row));
}

/** Both ends and the chosen area, with a line for each run that is left out. */
function abridged(rows, chosen) {
  const shown = [];
  let next = 0;
  rows.forEach((row, position) => {
    if (Math.min(position, rows.length - 1 - position) >= SHOWN_AT_EACH_END && row.place !== chosen) return;
    if (position > next) shown.push({ gap: `${decimal(position - next)} more in between` });
    shown.push(row);
    next = position + 1;
  });
  return shown;
}

function comparisonColumns(view) {
  if (view.indicator !== atBirth || data.comparisons === null) return {};
  const { rank, best, worst, parent } = data.comparisons;
  const rankText = ({ row }) => rank[row] && [decimal(rank[row]), " ", quiet(`(${best[row]} to ${worst[row]})`)];
  const verdict = ({ row }) => capitalised(textAt(parent, row) ?? "Not compared");
  return {
    before: [{ heading: ["Rank ", quiet("(interval)")], kind: "rank", content: rankText }],
    after: [{ heading: "Comparison", kind: "verdict wide-only", content: verdict }],
  };
}

function showAllButton(view, count) {
  const button = element("button", { type: "button" }, `Show all ${decimal(count)}`);
  button.addEventListener("click", () => {
    showRanking(view, true);
    byId("ranked").querySelectorAll("tbody a")[SHOWN_AT_EACH_END].focus();
  });
  return button;
}

export function showRanking(view, whole = false) {
  const wider = familyOf(view.place);
  const all = orderedRows(view, wider);
  if (all.length === 0) {
    fill(byId("ranked"), paragraph("Choose an area to see this measure for the areas around it."));
    return;
  }
  const long = all.length > LONGEST_LIST && !whole;
  const labelled = (row) => ({
    ...row,
    label: [placeLink(row.place, view), isPooled(row.place, view.indicator) && quiet(" pooled")],
    chosen: row.place === view.place,
  });
  const reference = figureOf(view.indicator, wider, view.sex);
  fill(
    byId("ranked"),
    paragraph(
      "Each dot is a figure and each bar its confidence interval. Where bars overlap, the order may be chance. ",
      reference.value !== null && `The dashed line is ${data.names[wider]}, at ${valueText(reference)}. `,
      view.indicator === atBirth && "Comparisons with it come from a test, described under Method, not from the bars.",
    ),
    intervalTable({
      caption: `${subject(view)}: ${wider === nation ? "parent areas" : "areas"} of ${data.names[wider]}`,
      heading: "Area",
      unit: view.indicator.unit,
      rows: (long ? abridged(all, view.place) : all).map((row) => (row.gap ? row : labelled(row))),
      reference,
      ...comparisonColumns(view),
    }),
    long && showAllButton(view, all.length),
  );
}
