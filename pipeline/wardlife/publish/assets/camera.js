// Which part of the map is in view, and the gestures and keys that change it.

const MOST_ZOOM = 1500;
const MARGIN = 1.06;
const DRAG_PIXELS = 10;
const WHEEL_REST_MS = 200;
const KEY_MOVES = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_ZOOMS = { "+": 2, "=": 2, "-": 0.5 };

function sideOf(box) {
  return MARGIN * Math.max(box.right - box.left, box.bottom - box.top, 1);
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/** The square part of the map that is in view: `x` and `y` are its middle and `side` its width, in the map's units. */
export class Camera {
  constructor(canvas, world, moved) {
    Object.assign(this, { canvas, world, moved });
    this.frame(world);
  }

  get zoomed() {
    return this.side < sideOf(this.world);
  }

  /** Where it is, as text for the page's address. */
  get position() {
    return [this.x, this.y, this.side].map(Math.ceil).join("_");
  }

  /** Moves to a `position`, and returns whether the text was one. */
  restore(position) {
    const isPosition = /^\d+_\d+_\d+$/.test(position);
    if (isPosition) this.look(...position.split("_").map(Number));
    return isPosition;
  }

  get box() {
    const half = this.side / 2;
    return { left: this.x - half, right: this.x + half, top: this.y - half, bottom: this.y + half };
  }

  look(x, y, side) {
    const { left, right, top, bottom } = this.world;
    this.side = clamp(side, sideOf(this.world) / MOST_ZOOM, sideOf(this.world));
    this.x = this.zoomed ? clamp(x, left, right) : (left + right) / 2;
    this.y = this.zoomed ? clamp(y, top, bottom) : (top + bottom) / 2;
    this.moved();
  }

  frame(box) {
    this.look((box.left + box.right) / 2, (box.top + box.bottom) / 2, sideOf(box));
  }

  zoom(factor, { x, y } = this) {
    this.look(x + (this.x - x) / factor, y + (this.y - y) / factor, this.side / factor);
  }

  move(across, down) {
    const unit = this.side / this.canvas.clientWidth;
    this.look(this.x - across * unit, this.y - down * unit, this.side);
  }

  pointAt({ clientX, clientY }) {
    const { left, top, width } = this.canvas.getBoundingClientRect();
    const unit = this.side / width;
    return { x: this.box.left + (clientX - left) * unit, y: this.box.top + (clientY - top) * unit };
  }
}

/**
 * Moves the camera as the reader's pointers move. One finger is left to scroll the page, and two move the map.
 * `tapped` is called with the point of a click that was not a drag, and `rested` at the end of a drag.
 */
export function followPointers(camera, tapped, rested) {
  const { canvas } = camera;
  const pointers = new Map();
  let travelled = 0;
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

  canvas.addEventListener("pointerdown", (event) => {
    travelled = pointers.size === 0 ? 0 : Infinity;
    pointers.set(event.pointerId, event);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const other = [...pointers.values()].find((each) => each !== last);
    pointers.set(event.pointerId, event);
    travelled += apart(event, last);
    const [across, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    if (other) {
      const between = { clientX: (event.clientX + other.clientX) / 2, clientY: (event.clientY + other.clientY) / 2 };
      camera.move(across / 2, down / 2);
      camera.zoom((apart(event, other) || 1) / (apart(last, other) || 1), camera.pointAt(between));
    } else if (event.pointerType !== "touch") camera.move(across, down);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (travelled < DRAG_PIXELS) tapped(camera.pointAt(event));
    else rested();
  });
  // Without this, a browser may take two fingers that move together as a scroll.
  const keepTwoFingers = (event) => event.targetTouches.length > 1 && event.cancelable && event.preventDefault();
  canvas.addEventListener("touchmove", keepTwoFingers, { passive: false });
}

/** Moves the camera by the keys and the mouse wheel. `rested` is called when they stop. */
export function followKeysAndWheel(camera, rested) {
  const { canvas } = camera;
  let wheelTimer = null;
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_ZOOMS) camera.zoom(KEY_ZOOMS[event.key]);
    else if (event.key in KEY_MOVES) camera.move(...KEY_MOVES[event.key].map((way) => (way * canvas.clientWidth) / 5));
    else return;
    event.preventDefault();
  });
  canvas.addEventListener("keyup", ({ key }) => (key in KEY_ZOOMS || key in KEY_MOVES) && rested());
  const wheel = (event) => {
    // Otherwise a reader who is scrolling down the page would be caught by the map.
    if (!event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    camera.zoom(event.deltaY < 0 ? 1.25 : 0.8, camera.pointAt(event));
    clearTimeout(wheelTimer);
    wheelTimer = setTimeout(rested, WHEEL_REST_MS);
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
}
