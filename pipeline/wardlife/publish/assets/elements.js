// Building the page. Names only ever become text nodes, never markup.

import { addressOf, viewOf } from "./address.js";
import { capitalised } from "./language.js";
import { data } from "./release.js";

/** The values of `{bold}` and `{plain}`, between which a template has the words to emphasise. See `withBold`. */
export const BOLD = { bold: {}, plain: {} };

export function byId(id) {
  return document.getElementById(id);
}

function present(children) {
  return children.flat(Number.POSITIVE_INFINITY).filter(Boolean);
}

export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of present(children)) made.append(child);
  return made;
}

export function fill(container, ...children) {
  container.replaceChildren(...present(children));
}

export function paragraph(...children) {
  return element("p", {}, children);
}

export function quiet(...children) {
  return element("span", { class: "quiet" }, children);
}

export function aside(...children) {
  return element("p", { class: "quiet" }, children);
}

/** Takes the pieces of a template that was given `BOLD`, and puts those after `{bold}` in a strong element. */
export function withBold(pieces) {
  const made = [];
  let strong = null;
  for (const piece of present([pieces])) {
    if (piece === BOLD.bold) {
      strong = element("strong", {});
      made.push(strong);
    } else if (piece === BOLD.plain) strong = null;
    else if (strong) strong.append(piece);
    else made.push(piece);
  }
  return made;
}

/** Puts a space between sentences, leaving out any that is empty. */
export function spaced(...sentences) {
  return sentences.filter((each) => present([each]).length > 0).map((each, position) => [position > 0 && " ", each]);
}

export function placeLink(place, view) {
  return element("a", { href: addressOf(viewOf(place, view)) }, data.names[place]);
}

/** Makes a link to each of some places, with commas between them. */
export function placeLinks(places, view) {
  return places.map((place, position) => [position > 0 && ", ", placeLink(place, view)]);
}

export function columnHeading(content, kind = "") {
  return element("th", { scope: "col", class: kind }, content);
}

export function sexHeadings() {
  return data.sexes.map((sex) => columnHeading(capitalised(data.people[sex]), "number"));
}

/** Fills a menu with choices, each { key, title }, and returns the one wanted or else the first. */
export function offer(id, choices, wanted = byId(id).value) {
  const chosen = choices.find(({ key }) => key === wanted) ?? choices[0];
  fill(
    byId(id),
    choices.map(({ key, title }) => element("option", { value: key }, title)),
  );
  byId(id).value = chosen?.key;
  byId(id).parentNode.hidden = choices.length < 2;
  return chosen;
}

export function dataTable(caption, headings, rows) {
  return element(
    "table",
    {},
    element("caption", {}, caption),
    element("thead", {}, element("tr", {}, headings)),
    element("tbody", {}, rows),
  );
}
