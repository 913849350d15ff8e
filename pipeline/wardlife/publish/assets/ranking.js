// The places of one level inside a wider place, from highest to lowest.

import { byId, element, fill, offer, paragraph, placeLink, quiet, spaced } from "./elements.js";
import { intervalTable } from "./intervals.js";
import { _, capitalised, decimal } from "./language.js";
import {
  areaLevel,
  holdersOf,
  isArea,
  isPooled,
  levelOf,
  lowerLevels,
  onePerFigure,
  parentLevel,
  parentOf,
  partsOf,
} from "./places.js";
import { data, figureOf, nation, rowOf, standardFor, textAt } from "./release.js";
import { nameInSentence, rangeText, subject, VERDICT_LABELS, valueText } from "./words.js";

const LONGEST_LIST = 70;
const SHOWN_AT_EACH_END = 10;

/** Lists the rankings on offer, each of one level within a wider place. The first is the default. */
function listsFor({ place, indicator, sex }) {
  const own = levelOf(place);
  const beside = holdersOf(place).map((wider) => ({ level: own, wider }));
  const within = [...lowerLevels.slice(1), areaLevel]
    .filter((level) => !isArea(place) && level !== own)
    .map((level) => ({ level, wider: place }));
  const lists = own === parentLevel ? [...within, ...beside] : [...beside.toReversed(), ...within];
  return (isArea(place) ? beside : lists)
    .map((list) => ({ ...list, places: partsOf(list.wider, list.level) }))
    .filter(({ level, places }) => places.length > (level === areaLevel ? 0 : 1))
    .filter(({ places }) => figureOf(indicator, places[0], sex).flags !== null);
}

/** Returns a list's name for the menu, and the caption of its table. */
function namesOfList({ level, wider }, view) {
  const values = { level, place: data.names[wider], measure: subject(view) };
  return wider === nation
    ? { title: _("All {level:plural}", values), caption: _("{measure}: all {level:plural}", values) }
    : { title: _("{Level:plural} in {place}", values), caption: _("{measure}: {level:plural} in {place}", values) };
}

function orderedRows({ indicator, sex }, places) {
  const rank = (row) => indicator.comparisons?.rank[row] ?? 0;
  const height = ({ value }) => value ?? -Number.MAX_VALUE;
  return places
    .map((place) => ({ place, row: rowOf(place, sex), figure: figureOf(indicator, place, sex) }))
    .sort((a, b) => height(b.figure) - height(a.figure) || rank(a.row) - rank(b.row));
}

/** Shortens a ranking to its two ends and the chosen place, with a line for each run of rows that is left out. */
function abridged(rows, chosen) {
  const shown = [];
  let next = 0;
  rows.forEach((row, position) => {
    if (Math.min(position, rows.length - 1 - position) >= SHOWN_AT_EACH_END && row.place !== chosen) return;
    if (position > next) shown.push({ gap: _("{number} more in between", { number: decimal(position - next) }) });
    shown.push(row);
    next = position + 1;
  });
  return shown;
}

function showAllButton(count) {
  return element("button", { type: "button", id: "show-all" }, _("Show all {number}", { number: decimal(count) }));
}

/** Moves the focus to the first of the rows that a shortened ranking leaves out. */
export function focusAfterTopRows() {
  byId("ranked").querySelectorAll("tbody a")[SHOWN_AT_EACH_END].focus();
}

function dashedLineSentence({ model }, wider, reference) {
  const values = { place: data.names[wider], figure: valueText(reference) };
  return model
    ? _("The dashed line is the official figure for {place}, at {figure}.", values)
    : _("The dashed line is {place}, at {figure}.", values);
}

/**
 * Makes the table of a ranking. Ranks belong to a place's own parent, so in any other list a place is compared with
 * the nation.
 */
function rankedTable(view, list, rows) {
  const { comparisons } = view.indicator;
  const inParent = parentOf(list.places[0]) === list.wider;
  const against = inParent ? list.wider : nation;
  const verdictOf = (row) => comparisons && textAt(comparisons[against === nation ? "nation" : "parent"], row);
  const verdictText = ({ row }) => VERDICT_LABELS[verdictOf(row)] ?? _("Not compared");
  const rankText = ({ row, place }) => {
    const [rank, best, worst] = ["rank", "best", "worst"].map((name) => comparisons[name][row]);
    const text = isPooled(place, view.indicator) ? _("Joint {rank}", { rank: decimal(rank) }) : decimal(rank);
    return rank && [text, " ", best !== worst && quiet(`(${rangeText(decimal(best), decimal(worst))})`)];
  };
  const labelled = (row) => ({
    ...row,
    label: placeLink(row.place, view),
    below: comparisons && element("span", { class: "verdict narrow-only" }, verdictText(row)),
    kind: verdictOf(row.row),
    chosen: row.place === view.place,
  });
  const reference = figureOf(standardFor(view.indicator, against), against, view.sex);
  const compared = against === nation ? _("Compared with {nation}") : _("Compared with {parent}");
  // Translators: the range in which a rank could well lie.
  const rankHeading = [_("Rank"), " ", quiet(_("(range)"))];
  const isRanked = comparisons && inParent && onePerFigure(list.places, view.indicator).length > 1;
  const isCompared = list.places.some((place) => verdictOf(rowOf(place, view.sex)));
  return [
    paragraph(
      spaced(
        _("Each dot is a figure and each bar its confidence interval. Where bars overlap, the order may be chance."),
        reference.value !== null && dashedLineSentence(view.indicator, against, reference),
        isCompared &&
          _("“Higher” and “lower” mark clear differences from {place}: see Method.", {
            place: nameInSentence(against),
          }),
      ),
    ),
    intervalTable({
      caption: list.caption,
      heading: capitalised(list.level.one),
      unit: view.indicator.unit,
      rows: rows.map((row) => (row.gap ? row : labelled(row))),
      reference,
      steps: 6,
      before: isRanked ? [{ heading: rankHeading, kind: "rank", content: rankText }] : [],
      after: comparisons ? [{ heading: compared, kind: "verdict wide-only", content: verdictText }] : [],
    }),
  ];
}

export function showRanking(view) {
  const lists = listsFor(view).map((list) => ({
    ...list,
    key: `${list.level.key}:${levelOf(list.wider).key}`,
    ...namesOfList(list, view),
  }));
  const list = offer("list", lists, view.list);
  if (!list) {
    fill(byId("ranked"), paragraph(_("Choose one {area} to see this measure for those around it.")));
    return;
  }
  const all = orderedRows(view, list.places);
  const long = all.length > LONGEST_LIST && view.rows !== "all";
  const table = rankedTable(view, list, long ? abridged(all, view.place) : all);
  fill(byId("ranked"), table, long && showAllButton(all.length));
}
