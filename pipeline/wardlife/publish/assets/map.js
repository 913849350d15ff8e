// The map: what it shows, its key and notes, and what a pointer does on it.

import { Camera, followKeysAndWheel, followPointers } from "./camera.js";
import { byId, fill, offer } from "./elements.js";
import { caveatsOf } from "./footnotes.js";
import { _, capitalised, decimal, plural } from "./language.js";
import { fillItem, OUTLINES, OUTSIDE_COLOUR, outlineItem, POOLED_TILE, WITHHELD_TILE } from "./marks.js";
import { nameWithLevel } from "./namesakes.js";
import { drawMap } from "./painting.js";
import {
  areaLevel,
  areasIn,
  familyOf,
  isArea,
  isPooled,
  lowerLevels,
  parentOf,
  partsOf,
  placesOf,
  pooledWith,
} from "./places.js";
import { data, figureOf, nation, periodOf, rowOf } from "./release.js";
import { offerMapButtons } from "./saved-charts.js";
import { mainland, overlaps, shapeOf } from "./shapes.js";
import { intervalText, valueWithUnit } from "./words.js";

/** Says how many of some areas have no boundary and whether the chosen place is one, or returns false if all have. */
function unmappedNote(areas, chosen) {
  const unmapped = areas.filter((area) => !shapeOf(area));
  if (unmapped.length === 0) return false;
  const values = { number: decimal(unmapped.length), place: data.names[chosen] };
  return unmapped.includes(chosen)
    ? plural(
        "Not drawn, for want of a boundary: {number} of {count} {area}, among them {place}.",
        "Not drawn, for want of a boundary: {number} of {count} {area:plural}, among them {place}.",
        areas.length,
        values,
      )
    : plural(
        "Not drawn, for want of a boundary: {number} of {count} {area}.",
        "Not drawn, for want of a boundary: {number} of {count} {area:plural}.",
        areas.length,
        values,
      );
}

export class AreaMap {
  /**
   * `change` is given the parts of the view that the reader has changed, apart from the zoom, which goes to
   * `recordZoom` since nothing else need be drawn again. `shadesFor` lists a view's shades.
   */
  constructor(change, shadesFor, recordZoom) {
    byId("map-figure").hidden = false;
    this.shadesFor = shadesFor;
    this.canvas = byId("map");
    this.pen = this.canvas.getContext("2d");
    this.camera = new Camera(this.canvas, shapeOf(nation), () => this.drawSoon());
    this.home = mainland();
    const rested = () => recordZoom(this.camera.position);
    const tapped = (point) => {
      const place = this.placeAt(point);
      if (place !== null) change({ place, zoom: this.camera.position });
      // On a phone the place's figures are off the screen, so the tip gives the main one.
      this.showTip(place);
      byId("map-tip").classList.toggle("low", point.y < this.camera.y);
    };
    followKeysAndWheel(this.camera, rested);
    followPointers(this.camera, tapped, rested);
    this.canvas.addEventListener("pointermove", (event) => {
      if (event.pointerType !== "touch") this.showTip(this.placeAt(this.camera.pointAt(event)));
    });
    this.canvas.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && this.showTip(null));
    const moves = {
      "zoom-in": () => this.camera.zoom(2),
      "zoom-out": () => this.camera.zoom(0.5),
      "zoom-reset": () => this.camera.frame(this.camera.world),
      "zoom-family": () => this.camera.frame(shapeOf(this.family)),
    };
    for (const [id, move] of Object.entries(moves)) {
      byId(id).addEventListener("click", () => {
        move();
        this.showTip(null);
        rested();
      });
    }
    byId("map-shade").addEventListener("change", ({ target }) => change({ shade: target.value }));
    byId("map-level").addEventListener("change", ({ target }) => {
      change({ mapLevel: lowerLevels.find(({ key }) => key === target.value), zoom: "" }, true);
    });
    new ResizeObserver(() => this.drawSoon()).observe(this.canvas);
  }

  /**
   * Shows a view on the map. With `reframe`, the map moves to the view's zoom or, if it has none, to the chosen place
   * or an area's parent.
   */
  show(chosen, reframe) {
    const levels = lowerLevels
      .filter((level) => figureOf(chosen.indicator, level.first, chosen.sex).flags !== null)
      .map((level) => ({ key: level.key, title: capitalised(level.many), level }));
    const view = { ...chosen, mapLevel: offer("map-level", levels, chosen.mapLevel.key)?.level ?? areaLevel };
    this.view = view;
    this.shade = offer("map-shade", this.shadesFor(view), view.shade);
    this.family = familyOf(view.place);
    this.members = this.family === nation ? [] : partsOf(this.family, view.mapLevel);
    this.partners = isPooled(view.place, view.indicator) ? pooledWith(view.place) : [];
    this.setScene();
    this.showTip(null);

    byId("map-title").textContent = this.shade.caption;
    offerMapButtons(view, this.shade);
    byId("zoom-family").hidden = this.family === nation || !shapeOf(this.family);
    byId("zoom-family").textContent = _("Back to {place}", { place: data.names[this.family] });
    const inside = view.mapLevel === areaLevel || this.members.length > 1;
    if (reframe && !this.camera.restore(view.zoom)) {
      this.frame((inside && this.family !== nation && shapeOf(this.family)) || this.home);
    }
    this.draw();
  }

  frame(box) {
    const own = this.view.place !== nation && shapeOf(this.view.place);
    this.camera.frame(own && !overlaps(own, box) ? this.camera.world : box);
  }

  /** Decides what the map draws. The whole nation sets the colour scale, so a place has one colour at any zoom. */
  setScene() {
    const { view, family, members, partners } = this;
    const places = placesOf(view.mapLevel);
    const shading = this.shade.shading(places);
    const colours = new Map(places.map((place) => [place, shading.colourOf(place)]));
    const colourOf = (place) => (colours.has(place) ? colours.get(place) : OUTSIDE_COLOUR);
    this.scene = { view, family, members, partners, colourOf };
    fill(byId("legend"), this.keyItems(shading, places.filter(shapeOf)));
    byId("map-note").textContent = this.notes(places).filter(Boolean).join(" ");
  }

  keyItems({ classes, blank }, drawn) {
    const { view, family, members, partners, colourOf } = this.scene;
    const inNone = view.mapLevel.placeOf.includes(null);
    return [
      classes.map(({ label, colour }) => fillItem(label, colour)),
      drawn.some((place) => isPooled(place, view.indicator)) && fillItem(_("Pooled"), POOLED_TILE),
      drawn.some((place) => colourOf(place) === null) && fillItem(blank, WITHHELD_TILE),
      inNone && fillItem(_("In no {level}", { level: view.mapLevel }), OUTSIDE_COLOUR),
      isArea(view.place) && shapeOf(view.place) && outlineItem(data.names[view.place], OUTLINES.chosen),
      partners.some(shapeOf) && outlineItem(_("Pooled with it"), OUTLINES.partner),
      members.some(shapeOf) && outlineItem(nameWithLevel(family), OUTLINES.family),
    ];
  }

  /** Makes the map's notes, which include any caveat that most of its places have. */
  notes(places) {
    const { view } = this.scene;
    const counts = new Map();
    for (const flag of places.flatMap((place) => caveatsOf(figureOf(this.shade.figures, place, view.sex)))) {
      counts.set(flag, (counts.get(flag) ?? 0) + 1);
    }
    const shared = ([flag, number]) =>
      plural(
        "For {number} of {count} {level}: {note}",
        "For {number} of {count} {level:plural}: {note}",
        places.length,
        {
          number: decimal(number),
          level: view.mapLevel,
          note: data.flags[flag],
        },
      );
    return [
      this.shade.note,
      // Translators: “All” is the button that shows all of the map.
      this.home !== this.camera.world && _("Some places lie far off: “All” shows them too."),
      this.shade.key.startsWith("change") &&
        !view.indicator.model &&
        _("In a small place, much of a change is chance."),
      ...[...counts].filter(([, count]) => count > places.length / 2).map(shared),
      unmappedNote(places.flatMap(areasIn), view.place),
    ];
  }

  placeAt({ x, y }) {
    const point = { left: x, right: x, top: y, bottom: y };
    this.pen.resetTransform();
    const holds = (shape) => shape && overlaps(shape, point) && this.pen.isPointInPath(shape.paths[0], x, y, "evenodd");
    return this.view.mapLevel.placeOf.find((_, area) => holds(shapeOf(area))) ?? null;
  }

  showTip(place) {
    const tip = byId("map-tip");
    tip.hidden = place === null;
    if (tip.hidden) return;
    const { sex, indicator } = this.view;
    const figure = figureOf(this.shade.figures, place, sex);
    const from = this.shade.figures.from?.[rowOf(place, sex)];
    const interval = intervalText(figure) && ` (${intervalText(figure)})`;
    const text = valueWithUnit(figure, indicator) + interval;
    tip.textContent = [
      parentOf(place) === nation ? data.names[place] : `${data.names[place]}, ${data.names[parentOf(place)]}`,
      this.shade.describe?.(place) ??
        (from
          ? _("Change since {period}: {figure}", { period: periodOf(place, from, indicator), figure: text })
          : text),
      ...caveatsOf(figure).map((flag) => data.flags[flag]),
    ].join("\n");
  }

  drawSoon() {
    cancelAnimationFrame(this.nextFrame);
    this.nextFrame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.nextFrame);
    drawMap(this.pen, this.camera, this.scene);
  }
}
