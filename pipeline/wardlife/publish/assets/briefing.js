// The page that compares two releases. It shows its summary, or else the entry of the place in its address.

import { addressOf, viewAt, viewOf, withoutPosition } from "./address.js";
import { firstLevelWithChanges, shadesOfChange } from "./change-shading.js";
import { byId, element, fill } from "./elements.js";
import { entryOf } from "./entry.js";
import { _ } from "./language.js";
import { AreaMap } from "./map.js";
import { data, nation } from "./release.js";
import { startSearch } from "./search.js";

const pageTitle = document.title;
const sexChoices = document.querySelectorAll("input[name=sex]");
const areaMap = data.outlines && new AreaMap(change, shadesOfChange, (zoom) => record({ ...current, zoom }));
let current = null;

/** Returns the view in the address. `open` says whether it names a place, which may be the nation. */
function viewInAddress() {
  const view = viewAt(location.hash);
  if (!location.hash.includes("=")) view.mapLevel = firstLevelWithChanges();
  return { ...view, open: view.place !== nation || new URLSearchParams(location.hash.slice(1)).has("nation") };
}

function show(view, reframe) {
  current = view;
  document.title = view.open ? `${data.names[view.place]}. ${pageTitle}` : pageTitle;
  document.body.classList.toggle("one-entry", view.open);
  for (const choice of sexChoices) choice.checked = choice.value === view.sex;
  const unknown = view.unknown && _("No place in either release has the code {code}.", { code: view.unknown });
  fill(
    byId("entry"),
    unknown && element("p", { class: "caution" }, unknown),
    view.open && entryOf(withoutPosition(view)),
  );
  byId("entry").hidden = !view.open && !unknown;
  byId("summary").hidden = view.open;
  areaMap?.show(view, reframe);
}

function goToEntry() {
  byId("controls").scrollIntoView();
  byId("place-name")?.focus({ preventScroll: true });
}

/** Makes a view the current one and writes it in the address, as a new step of the browser's history if `isStep`. */
function record(view, isStep = false) {
  const address = view.open && view.place === nation ? `#nation&${addressOf(view).slice(1)}` : addressOf(view);
  history[isStep ? "pushState" : "replaceState"](null, "", address);
  current = view;
}

/** Applies changes to the view. Choosing a place opens its entry, and adds to the browser's history. */
function change(changes, reframe = false) {
  const chosen = "place" in changes;
  const view = { ...current, ...changes, unknown: null, open: current.open || chosen };
  record(view, chosen);
  show(view, reframe);
  if (chosen) goToEntry();
}

// An address without `=` is a section of the page, and leaves the view alone.
window.addEventListener("hashchange", () => {
  if (location.hash !== "" && !location.hash.includes("=")) return record(current);
  show(viewInAddress(), true);
  goToEntry();
});
for (const choice of sexChoices) choice.addEventListener("change", () => change({ sex: choice.value }));
byId("controls").hidden = false;
startSearch((place) => change(viewOf(place, current), true));

show(viewInAddress(), true);
if (current.open) goToEntry();
