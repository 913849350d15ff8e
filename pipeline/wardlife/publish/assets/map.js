// The map. It is a canvas, since a page is slow with an element for each of many thousands of areas.

import { Camera, followKeysAndWheel, followPointers } from "./camera.js";
import { byId, fill } from "./elements.js";
import { atBirth, data, familyOf, figureOf, isPooled, membersOf, nation, pooledWith } from "./release.js";
import { keyItems, POOLED_TILE, shadingByValue, shadingByVerdict, WITHHELD_TILE } from "./shading.js";
import { boxRound, overlaps, readShapes } from "./shapes.js";
import { decimal, intervalText, subject, valueWithUnit } from "./words.js";

// With more areas than this in view, their borders would hide their colours.
const MOST_AREAS_BORDERED = 2000;
const CHOSEN_COLOUR = "#c2270c";

export class AreaMap {
  constructor(choose) {
    this.canvas = byId("map");
    this.pen = this.canvas.getContext("2d");
    this.shapes = readShapes();
    this.camera = new Camera(this.canvas, boxRound(this.shapes), () => this.drawSoon());
    followKeysAndWheel(this.camera);
    followPointers(this.camera, (point) => {
      const area = this.areaAt(point);
      if (area >= 0) choose(area);
    });
    this.canvas.addEventListener("mousemove", (event) => this.showTip(this.areaAt(this.camera.pointAt(event))));
    this.canvas.addEventListener("mouseleave", () => this.showTip(-1));
    byId("zoom-in").addEventListener("click", () => this.camera.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.camera.zoom(0.5));
    byId("zoom-reset").addEventListener("click", () => this.camera.frame(this.camera.world));
    byId("by-verdict").addEventListener("change", () => this.show(this.view, false));
    new ResizeObserver(() => this.drawSoon()).observe(this.canvas);
  }

  /** With `reframe`, the map moves to the chosen place's parent. */
  show(view, reframe) {
    const family = familyOf(view.place);
    const canCompare = view.indicator === atBirth && data.comparisons !== null;
    const byVerdict = canCompare && byId("by-verdict").checked;
    this.view = view;
    this.shading = (byVerdict ? shadingByVerdict : shadingByValue)(view);
    this.family = family === nation ? [] : membersOf(family);
    this.partners = isPooled(view.place, view.indicator) ? pooledWith(view.place) : [];

    const anyPooled = this.shapes.some((_, area) => isPooled(area, view.indicator));
    const unit = byVerdict || !view.indicator.unit ? "" : ` (${view.indicator.unit})`;
    fill(byId("legend"), keyItems(this.shading, anyPooled));
    byId("map-title").textContent = subject(view) + unit;
    byId("by-verdict-choice").hidden = !canCompare;
    byId("unmapped").textContent = this.unmappedNote();
    if (reframe) this.camera.frame(boxRound(this.family.map((area) => this.shapes[area])) ?? this.camera.world);
    this.drawSoon();
  }

  unmappedNote() {
    const count = this.shapes.filter((shape) => shape === null).length;
    if (count === 0) return "";
    const chosen = this.shapes[this.view.place] === null ? `, among them ${data.names[this.view.place]}` : "";
    return `Areas with no boundary are not drawn: ${decimal(count)} of ${decimal(data.areas)}${chosen}.`;
  }

  areaAt({ x, y }) {
    const point = { left: x, right: x, top: y, bottom: y };
    this.pen.resetTransform();
    return this.shapes.findIndex(
      (shape) => shape && overlaps(shape, point) && this.pen.isPointInPath(shape.path, x, y, "evenodd"),
    );
  }

  showTip(area) {
    const tip = byId("map-tip");
    tip.hidden = area < 0;
    if (tip.hidden) return;
    const figure = figureOf(this.view.indicator, area, this.view.sex);
    const interval = intervalText(figure) && ` (${intervalText(figure)})`;
    const name = `${data.names[area]}, ${data.names[data.parents[area]]}`;
    tip.textContent = `${name}\n${valueWithUnit(figure, this.view.indicator)}${interval}`;
  }

  drawSoon() {
    cancelAnimationFrame(this.nextFrame);
    this.nextFrame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { canvas, pen, camera, shapes } = this;
    const { box, side } = camera;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = canvas.width;
    canvas.classList.toggle("zoomed", camera.zoomed);
    const scale = canvas.width / side;
    pen.setTransform(scale, 0, 0, scale, -box.left * scale, -box.top * scale);
    pen.lineJoin = "round";
    pen.imageSmoothingEnabled = false;

    const inView = (area) => shapes[area] && overlaps(shapes[area], box);
    const visible = [...shapes.keys()].filter(inView);
    const bordered = visible.length <= MOST_AREAS_BORDERED;
    this.paint(visible, bordered);
    // The parent's edge is what shows of its areas' thick outlines once they are painted again.
    this.outline(this.family.filter(inView), "#111", 4);
    this.paint(this.family.filter(inView), bordered);
    const chosen = [this.view.place].filter(inView);
    this.outline([...chosen, ...this.partners.filter(inView)], "#fff", 7);
    this.outline(this.partners.filter(inView), CHOSEN_COLOUR, 2.5, [4, 4]);
    this.outline(chosen, CHOSEN_COLOUR, 3.5);
  }

  get pixel() {
    return this.camera.side / this.canvas.clientWidth;
  }

  paint(areas, bordered) {
    const { pen, shapes } = this;
    const [pooled, withheld] = [POOLED_TILE, WITHHELD_TILE].map((picture) => {
      const pattern = pen.createPattern(picture, "repeat");
      pattern.setTransform(new DOMMatrix().scale(this.pixel));
      return pattern;
    });
    for (const area of areas) {
      pen.fillStyle = this.shading.colours[area] ?? withheld;
      pen.fill(shapes[area].path, "evenodd");
      if (this.shading.colours[area] && isPooled(area, this.view.indicator)) {
        pen.fillStyle = pooled;
        pen.fill(shapes[area].path, "evenodd");
      }
    }
    if (bordered) this.outline(areas, "#fff", 0.6);
  }

  outline(areas, colour, width, dashes = []) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width * this.pixel;
    this.pen.setLineDash(dashes.map((length) => length * this.pixel));
    for (const area of areas) this.pen.stroke(this.shapes[area].path);
  }
}
