// Building the page. Names only ever become text nodes, never markup.

import { addressOf, data } from "./release.js";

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

export function placeLink(place, view) {
  return element("a", { href: addressOf({ ...view, place }) }, data.names[place]);
}

export function columnHeading(content, kind = "") {
  return element("th", { scope: "col", class: kind }, content);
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
