// What changed since the previous release.

import { addressOf, formerArea } from "./address.js";
import { byId, columnHeading, dataTable, element, fill, paragraph, placeLink, quiet } from "./elements.js";
import { decimal } from "./language.js";
import { isArea, levelOf, parentOf } from "./places.js";
import { atBirth, data, figureAt, nation, rowOf } from "./release.js";
import { signed, valueText } from "./words.js";

const PART_NAMES = ["population", "deaths", "method", "boundaries"];
const LARGEST_SHOWN = 10;

function hundredths(stored) {
  return stored === null ? "Not known" : signed(stored / 100, data.revisions.decimals);
}

/** Explains an address whose code the release does not list, with links to the areas that took its place. */
export function unknownCodeNote(view) {
  const former = formerArea(view.unknown);
  if (!former) return `No place in this release has the code ${view.unknown}.`;
  const { code, name, successors } = former;
  const links = successors.map((area, position) => [position > 0 && ", ", placeLink(area, view)]);
  return [
    `${name ? `${name} (${code})` : code} is no longer listed. `,
    links.length > 0 && ["Its ground is now in ", links, ". "],
    name && element("a", { href: `revisions.html#${new URLSearchParams({ area: code })}` }, "See its earlier figures."),
  ];
}

export function revisionSentence(view) {
  const row = rowOf(view.place, view.sex);
  const position = data.revisions?.rows.indexOf(row) ?? -1;
  if (position < 0) return null;
  const { old, change, parts } = data.revisions;
  const before = old[position] === null ? "had no figure" : `gave ${decimal(old[position] / 10, 1)} years`;
  const sources = parts
    .map((part, kind) => part[position] && `${hundredths(part[position])} from ${PART_NAMES[kind]}`)
    .filter(Boolean);
  return paragraph(
    element("strong", {}, "Revised: "),
    `the previous release ${before}.`,
    change[position] !== null && ` The change is ${hundredths(change[position])} years`,
    change[position] !== null && (sources.length > 0 ? `: ${sources.join(", ")}.` : "."),
    " ",
    view.place !== nation &&
      element("a", { class: "screen-only", href: `revisions.html${addressOf(view)}` }, "Why it was revised"),
  );
}

export function showRevisions(view) {
  if (data.revisions === null) return;
  const { rows, old, change, parts } = data.revisions;
  const sexes = data.sexes.length;
  const largest = [...rows.keys()]
    .filter((position) => data.sexes[rows[position] % sexes] === view.sex && change[position] !== null)
    .filter((position) => levelOf(Math.floor(rows[position] / sexes)))
    .filter((position) => !figureAt(atBirth, rows[position]).flags.includes("doubtful_input"))
    .sort((a, b) => Math.abs(change[b]) - Math.abs(change[a]))
    .slice(0, LARGEST_SHOWN);
  const cell = (text, kind = "number") => element("td", { class: kind }, text);
  const body = largest.map((position) => {
    const place = Math.floor(rows[position] / sexes);
    const link = placeLink(place, { ...view, indicator: atBirth });
    return element(
      "tr",
      {},
      element(
        "th",
        { scope: "row" },
        link,
        " ",
        quiet(isArea(place) ? data.names[parentOf(place)] : levelOf(place).one),
      ),
      cell(decimal(old[position] / 10, 1)),
      cell(valueText(figureAt(atBirth, rows[position]))),
      cell(hundredths(change[position])),
      parts.map((part) => cell(hundredths(part[position]), "number wide-only")),
    );
  });
  const headings = [
    columnHeading("Place"),
    ["Before", "Now", "Change"].map((heading) => columnHeading(heading, "number")),
    PART_NAMES.slice(0, parts.length).map((part) => columnHeading(`From ${part}`, "number wide-only")),
  ];
  const caption = `The largest changes, in years, ${data.people[view.sex]}`;
  fill(byId("largest-revisions"), body.length > 0 && dataTable(caption, headings, body));
}
