// What changed since the previous release.

import { addressOf, formerArea } from "./address.js";
import {
  BOLD,
  byId,
  columnHeading,
  dataTable,
  element,
  fill,
  paragraph,
  placeLink,
  placeLinks,
  quiet,
  spaced,
  withBold,
} from "./elements.js";
import { _, decimal } from "./language.js";
import { isArea, levelOf, parentOf } from "./places.js";
import { atBirth, data, figureAt, nation, rowOf } from "./release.js";
import { signed, valueText } from "./words.js";

// The causes of a revision, in the order of `data.revisions.parts`.
const PARTS = [
  { heading: _("From population"), amount: (change) => _("{change} from population", { change }) },
  { heading: _("From deaths"), amount: (change) => _("{change} from deaths", { change }) },
  { heading: _("From method"), amount: (change) => _("{change} from method", { change }) },
  { heading: _("From boundaries"), amount: (change) => _("{change} from boundaries", { change }) },
];
const LARGEST_SHOWN = 10;

function hundredths(stored) {
  return stored === null ? _("Not known") : signed(stored / 100, data.revisions.decimals);
}

/** Explains an address whose code the release does not list, with links to the areas that took its place. */
export function unknownCodeNote(view) {
  const former = formerArea(view.unknown);
  if (!former) return _("No place in this release has the code {code}.", { code: view.unknown });
  const { code, name, successors } = former;
  const place = name ? `${name} (${code})` : code;
  const href = `${data.revisionsPage}#${new URLSearchParams({ area: code })}`;
  return spaced(
    _("{place} is no longer listed.", { place }),
    successors.length > 0 && _("Its ground is now in {places}.", { places: placeLinks(successors, view) }),
    name && element("a", { href }, _("See its earlier figures.")),
  );
}

/** Gives the size of a revision and its parts, or returns false if either release has no figure. */
function sizeOfRevision(position) {
  const { change, parts } = data.revisions;
  if (change[position] === null) return false;
  const amounts = parts.map((part, kind) => part[position] && PARTS[kind].amount(hundredths(part[position])));
  const values = { change: hundredths(change[position]), parts: amounts.filter(Boolean).join(", ") };
  return values.parts
    ? _("The change is {change} years: {parts}.", values)
    : _("The change is {change} years.", values);
}

export function revisionSentence(view) {
  const position = data.revisions?.rows.indexOf(rowOf(view.place, view.sex)) ?? -1;
  if (position < 0) return null;
  const old = data.revisions.old[position];
  const before =
    old === null
      ? _("{bold}Revised:{plain} before the revision, there was no figure.", BOLD)
      : _("{bold}Revised:{plain} before the revision, the figure was {figure} years.", {
          ...BOLD,
          figure: decimal(old / 10, 1),
        });
  const link = { class: "screen-only", href: data.revisionsPage + addressOf(view) };
  return paragraph(
    spaced(
      withBold(before),
      sizeOfRevision(position),
      view.place !== nation && element("a", link, _("Why it was revised")),
    ),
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
    columnHeading(_("Place")),
    [_("Before"), _("Now"), _("Change")].map((heading) => columnHeading(heading, "number")),
    PARTS.slice(0, parts.length).map(({ heading }) => columnHeading(heading, "number wide-only")),
  ];
  const caption = _("The largest changes, in years, {people}", { people: data.people[view.sex] });
  fill(byId("largest-revisions"), body.length > 0 && dataTable(caption, headings, body));
}
