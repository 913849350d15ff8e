// The page shows one view, and draws every section again when it changes.

import { addressOf, viewAt, viewOf, withoutPosition } from "./address.js";
import { byId, offer } from "./elements.js";
import { showGaps } from "./gaps.js";
import { showInequality } from "./inequality.js";
import { AreaMap } from "./map.js";
import { showPlace } from "./place.js";
import { isArea } from "./places.js";
import { focusAfterTopRows, showRanking } from "./ranking.js";
import { data, nation } from "./release.js";
import { showRevisions } from "./revisions.js";
import { startSearch } from "./search.js";
import { shadesFor } from "./shading.js";
import { showTrend } from "./trend.js";

const releaseTitle = document.title;
const sexChoices = document.querySelectorAll("input[name=sex]");
const phone = matchMedia("screen and (max-width: 40rem)");
const contentsLinks = new Map([...document.querySelectorAll("nav a")].map((link) => [link.hash.slice(1), link]));
const areaMap = data.outlines && new AreaMap(changeOnMap, shadesFor, (zoom) => record({ ...current, zoom }));
let current = null;

/** Makes a view the current one. The links of the contents lead to its sections, even when they are copied. */
function adopt(view) {
  current = view;
  for (const [section, link] of contentsLinks) link.href = addressOf({ ...view, section });
}

/** Makes a view the current one and writes it in the address, as a new step of the browser's history if `isStep`. */
function record(view, isStep = false) {
  const address = addressOf(view);
  history[isStep && address !== location.hash ? "pushState" : "replaceState"](null, "", address);
  adopt(view);
}

function show(reframe) {
  const view = withoutPosition(current);
  document.title = view.place === nation ? releaseTitle : `${data.names[view.place]}. ${releaseTitle}`;
  document.body.classList.toggle("one-place", view.place !== nation);
  document.body.classList.toggle("one-area", isArea(view.place));
  for (const choice of sexChoices) choice.checked = choice.value === view.sex;
  offer("measure", data.indicators, view.indicator.key);
  for (const section of [showPlace, showTrend, showRanking, showGaps, showInequality, showRevisions]) section(view);
  areaMap?.show(current, reframe);
}

/** Applies changes to the view. A change of place adds to the browser's history, so Back returns to the last place. */
function change(changes, reframe = false) {
  const view = { ...current, ...changes, unknown: null };
  record(view, view.place !== current.place);
  show(reframe);
}

/** Applies changes while an element stays where it is on the screen, though the text above it changes in length. */
function changeHolding(held, changes, reframe) {
  const { top } = held.getBoundingClientRect();
  change(changes, reframe);
  scrollBy(0, held.getBoundingClientRect().top - top);
}

function changeOnMap(changes, reframe) {
  changeHolding(byId("map"), { ...changes, section: "" }, reframe);
}

/** Scrolls to the place's figure, with the choices above it if the screen has room for both. */
function scrollToFigure() {
  byId("explore").scrollIntoView();
  const figure = byId("place-figure") ?? byId("place-name");
  if (figure.parentNode.getBoundingClientRect().bottom > innerHeight) byId("place").scrollIntoView();
}

/** Takes the reader to the view's section or, if it has none, to the place's figure. */
function arrive(withFocus = true) {
  const section = contentsLinks.has(current.section) && byId(current.section);
  if (section) section.scrollIntoView();
  else scrollToFigure();
  if (!withFocus) return;
  const heading = section ? section.querySelector("h2") : byId("place-name");
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

/** Returns the view at an address. One that only names a section, such as `#method`, is that section of `view`. */
function viewFrom(address, view) {
  return address === "" || address.includes("=") ? viewAt(address) : { ...view, section: address.slice(1) };
}

/** Shows the view in the address, as the page opens and after Back, Forward or an edit of the address. */
function followAddress() {
  const { hash } = location;
  const isOpening = current === null;
  const view = viewFrom(hash, current ?? viewAt(""));
  if (hash === "" || hash.includes("=")) adopt(view);
  else record(view);
  show(true);
  if (hash !== "") arrive(!isOpening);
}

/** Follows a link within the page. The section that holds the link is recorded first, so Back returns to it. */
function followLink(event) {
  const link = event.target.closest("a[href^='#']");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.hash === "#search") return byId("search").focus();
  const holder = link.closest("section")?.id;
  if (holder) record({ ...current, section: contentsLinks.has(holder) ? holder : "" });
  const view = viewFrom(link.hash, current);
  // A link to another measure of the same place leaves the reader in the section where they were.
  const stays = view.place === current.place && view.indicator !== current.indicator && !view.section;
  record(stays ? { ...view, section: current.section, zoom: current.zoom } : view, true);
  show(true);
  arrive();
}

/**
 * Puts the search box first on a phone. The element itself moves, so the keyboard and screen readers meet it there
 * too.
 */
function placeSearch() {
  byId(phone.matches ? "search-first" : "controls").prepend(byId("search-box"));
}

window.addEventListener("hashchange", followAddress);
document.addEventListener("click", followLink);
window.addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("#notes details")) details.open = true;
});
phone.addEventListener("change", () => {
  placeSearch();
  show(false);
});
for (const choice of sexChoices) choice.addEventListener("change", () => change({ sex: choice.value }));
byId("measure").addEventListener("change", (event) => {
  change({ indicator: data.indicators[event.target.selectedIndex] });
});
byId("list").addEventListener("change", ({ target }) => change({ list: target.value, rows: "", section: "ranking" }));
byId("ranked").addEventListener("click", ({ target }) => {
  if (target.id !== "show-all") return;
  change({ rows: "all", section: "ranking" });
  focusAfterTopRows();
});
byId("grouping")?.addEventListener("change", ({ target }) => change({ grouping: target.value, section: "inequality" }));
startSearch((place) => {
  change(viewOf(place, current), true);
  // On a phone the focus leaves the search box, so that the keyboard does not cover the figure.
  if (phone.matches) arrive();
  else scrollToFigure();
});

placeSearch();
followAddress();
