// The page shows one view: a place, a sex and an indicator. The address holds it, so a link reopens it.

import { byId } from "./elements.js";
import { showInequality } from "./inequality.js";
import { AreaMap } from "./map.js";
import { showPlace } from "./place.js";
import { showRanking } from "./ranking.js";
import { addressOf, data, nation, viewAt } from "./release.js";
import { showRevisions } from "./revisions.js";
import { startSearch } from "./search.js";

const releaseTitle = document.title;
const sexChoices = document.querySelectorAll("input[name=sex]");
const areaMap = data.outlines && new AreaMap((place) => change({ place }));
let current = null;

function show(view, reframe) {
  current = view;
  document.title = view.place === nation ? releaseTitle : `${data.names[view.place]}. ${releaseTitle}`;
  for (const choice of sexChoices) choice.checked = choice.value === view.sex;
  byId("measure").value = view.indicator.key;
  showPlace(view);
  showRanking(view);
  showInequality(view);
  showRevisions(view);
  areaMap?.show(view, reframe);
}

/** Going back returns to the previous place, whatever choices were made on the way. */
function change(changes, reframe = false) {
  const view = { ...current, unknown: null, ...changes };
  history[view.place === current.place ? "replaceState" : "pushState"](null, "", addressOf(view));
  show(view, reframe);
}

function goToPlace() {
  byId("explore").scrollIntoView();
  byId("place-name").focus({ preventScroll: true });
}

// An address without `=` is a section of the page, and leaves the view alone.
window.addEventListener("hashchange", () => {
  if (location.hash !== "" && !location.hash.includes("=")) return;
  show(viewAt(location.hash), true);
  goToPlace();
});
window.addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("#notes details")) details.open = true;
});
for (const choice of sexChoices) choice.addEventListener("change", () => change({ sex: choice.value }));
byId("measure").addEventListener("change", (event) => {
  change({ indicator: data.indicators[event.target.selectedIndex] });
});
startSearch((place) => change({ place }, true));

show(viewAt(location.hash), true);
if (location.hash.includes("=")) byId("explore").scrollIntoView();
