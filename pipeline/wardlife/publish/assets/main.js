// The page shows one view, and draws every section again when it changes.

import { addressOf, viewAt, viewOf } from "./address.js";
import { byId, offer } from "./elements.js";
import { showGaps } from "./gaps.js";
import { showInequality } from "./inequality.js";
import { AreaMap } from "./map.js";
import { showPlace } from "./place.js";
import { isArea } from "./places.js";
import { showRanking } from "./ranking.js";
import { data, nation } from "./release.js";
import { showRevisions } from "./revisions.js";
import { startSearch } from "./search.js";
import { shadesFor } from "./shading.js";
import { showTrend } from "./trend.js";

const releaseTitle = document.title;
const sexChoices = document.querySelectorAll("input[name=sex]");
const phone = matchMedia("screen and (max-width: 40rem)");
const areaMap = data.outlines && new AreaMap(change, shadesFor);
let current = null;

function show(view, reframe) {
  if (view.place !== current?.place) byId("list").value = "";
  current = view;
  document.title = view.place === nation ? releaseTitle : `${data.names[view.place]}. ${releaseTitle}`;
  document.body.classList.toggle("one-area", isArea(view.place));
  for (const choice of sexChoices) choice.checked = choice.value === view.sex;
  offer("measure", data.indicators, view.indicator.key);
  for (const section of [showPlace, showTrend, showRanking, showGaps, showInequality, showRevisions]) section(view);
  areaMap?.show(view, reframe);
}

/**
 * Applies changes to the view. Only a change of place adds to the browser's history, so Back returns to the previous
 * place.
 */
function change(changes, reframe = false) {
  const view = { ...current, unknown: null, ...changes };
  history[view.place === current.place ? "replaceState" : "pushState"](null, "", addressOf(view));
  show(view, reframe);
}

function goToPlace() {
  byId("explore").scrollIntoView();
  byId("place-name").focus({ preventScroll: true });
}

/**
 * Puts the search box first on a phone. The element itself moves, so the keyboard and screen readers meet it there
 * too.
 */
function placeSearch() {
  byId(phone.matches ? "search-first" : "controls").prepend(byId("search-box"));
}

// An address without `=` is a section of the page, and leaves the view alone.
window.addEventListener("hashchange", () => {
  if (location.hash !== "" && !location.hash.includes("=")) return;
  const view = viewAt(location.hash);
  const moved = view.place !== current.place || view.unknown;
  const section = document.activeElement.closest("section");
  show(view, true);
  // A link to another measure of the same place leaves the reader where they were.
  if (moved || !section) goToPlace();
  else section.querySelector("h3")?.focus({ preventScroll: true });
});
window.addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("#notes details")) details.open = true;
});
phone.addEventListener("change", () => {
  placeSearch();
  show(current, false);
});
for (const choice of sexChoices) choice.addEventListener("change", () => change({ sex: choice.value }));
byId("measure").addEventListener("change", (event) => {
  change({ indicator: data.indicators[event.target.selectedIndex] });
});
byId("list").addEventListener("change", () => showRanking(current));
byId("grouping")?.addEventListener("change", () => showInequality(current));
startSearch((place) => {
  change({ ...viewOf(place, current), unknown: null }, true);
  if (phone.matches) goToPlace();
});

placeSearch();
show(viewAt(location.hash), true);
if (location.hash.includes("=")) byId("explore").scrollIntoView();
