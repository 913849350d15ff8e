// Drawing the map. It is a canvas, since a page is slow with an element for each of many thousands of areas.

import { OUTLINES, OUTSIDE_COLOUR, POOLED_TILE, WITHHELD_TILE } from "./marks.js";
import { drawNames } from "./names.js";
import { areaLevel, isArea, isPooled, levelOf, nationLevel, parentLevel, placesOf } from "./places.js";
import { data, nation, rowOf } from "./release.js";
import { overlaps, shapeOf } from "./shapes.js";

// With more areas than these in view, their borders would hide their colours, and their names would mean little.
const MOST_AREAS_BORDERED = 2000;
const MOST_AREAS_NAMED = 120;
const MOST_NAMED_CLOSELY = 40;
// Boundaries that were simplified one by one leave slivers between them, which a line this wide covers. From afar
// a hairline does, and is far quicker to draw.
const SEAM = 1.5;
// Enough to print well from any screen.
const LEAST_SHARPNESS = 2;

function outline(pen, places, { colour, width, dashes = [] }, pixel) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width * pixel });
  pen.setLineDash(dashes.map((length) => length * pixel));
  for (const path of places.flatMap((place) => shapeOf(place).paths)) pen.stroke(path);
}

/**
 * Paints places on the map. A wider place is drawn as its areas, and its own edge is the part of their outlines that
 * still shows once they are filled.
 */
function paint(pen, places, { view, colourOf, bordered, seam }, pixel) {
  const [pooled, withheld] = [POOLED_TILE, WITHHELD_TILE].map((picture) => {
    const pattern = pen.createPattern(picture, "repeat");
    pattern.setTransform(new DOMMatrix().scale(pixel));
    return pattern;
  });
  for (const place of places) {
    const colour = colourOf(place);
    if (!isArea(place) && bordered) outline(pen, [place], { colour: "#fff", width: seam + 2 }, pixel);
    if (!isArea(place) && colour) outline(pen, [place], { colour, width: seam }, pixel);
    const striped = colour && colour !== OUTSIDE_COLOUR && isPooled(place, view.indicator);
    for (const style of [colour ?? withheld, ...(striped ? [pooled] : [])]) {
      pen.fillStyle = style;
      for (const path of shapeOf(place).paths) pen.fill(path, "evenodd");
    }
  }
  if (bordered) outline(pen, places.filter(isArea), { colour: "#fff", width: 0.6 }, pixel);
}

function isDark(colour) {
  return colour !== null && Number.parseInt(colour.slice(3, 5), 16) < 128;
}

/** Chooses the names to draw: the chosen place, then the others of the map's level or, if too many, their parents. */
function namesFor({ view, members, colourOf }, visible, inView, fillsMap) {
  const people = (place) => data.personYears?.[rowOf(place, view.sex)] ?? 0;
  const styled = (places, font, room) =>
    places
      .toSorted((a, b) => people(b) - people(a))
      .map((place) => ({ place, font, room, onDark: isDark(colourOf(place)) }));
  const ofAreas = view.mapLevel === areaLevel && parentLevel !== nationLevel;
  // The places of the chosen family are named alone where there would be too many with their neighbours.
  const nearby = visible.length > MOST_NAMED_CLOSELY && fillsMap ? members.filter(inView) : visible;
  const own = nearby.filter((place) => place !== view.place);
  const crowded = ofAreas && own.length > MOST_AREAS_NAMED;
  const isNamed = crowded || levelOf(view.place) === view.mapLevel;
  const chosen = [view.place].filter((place) => isNamed && place !== nation && inView(place));
  const parents = placesOf(parentLevel).filter((parent) => crowded && parent !== view.place && inView(parent));
  return [
    ...styled(chosen, "bold 13px", 2),
    ...styled(crowded ? [] : own, "12px", own.length > MOST_NAMED_CLOSELY ? 12 : 1),
    ...styled(parents, "italic 12px", 12),
  ];
}

/**
 * Draws the map of a scene, which is { view, family, members, partners, colourOf }. `family` is the chosen
 * place, or an area's parent, and `members` are the map's places inside it.
 */
export function drawMap(pen, camera, scene) {
  const { canvas, box, side } = camera;
  const { view, family, members, partners } = scene;
  canvas.width = Math.round(canvas.clientWidth * Math.max(devicePixelRatio, LEAST_SHARPNESS));
  canvas.height = canvas.width;
  const [scale, pixel] = [canvas.width / side, side / canvas.clientWidth];
  pen.setTransform(scale, 0, 0, scale, -box.left * scale, -box.top * scale);
  Object.assign(pen, { lineJoin: "bevel", imageSmoothingEnabled: false });

  const inView = (place) => shapeOf(place) && overlaps(shapeOf(place), box);
  const visible = placesOf(view.mapLevel).filter(inView);
  const seam = placesOf(areaLevel).filter(inView).length > MOST_AREAS_BORDERED ? 1 / LEAST_SHARPNESS : SEAM;
  const style = { ...scene, seam, bordered: visible.length <= MOST_AREAS_BORDERED };
  const inNoPlace = placesOf(areaLevel).filter((area) => view.mapLevel.placeOf[area] === null && inView(area));
  paint(pen, inNoPlace, { view, colourOf: () => OUTSIDE_COLOUR }, pixel);
  paint(pen, visible, style, pixel);
  if (members.length > 0) {
    outline(
      pen,
      [family].filter(inView),
      { ...OUTLINES.family, width: 2 * OUTLINES.family.width + (isArea(members[0]) ? 0 : seam + 2) },
      pixel,
    );
    paint(pen, members.filter(inView), { ...style, bordered: style.bordered && members[0] !== family }, pixel);
  }
  const chosen = [view.place].filter((place) => isArea(place) && inView(place));
  outline(pen, [...chosen, ...partners.filter(inView)], { colour: "#fff", width: 7 }, pixel);
  outline(pen, partners.filter(inView), OUTLINES.partner, pixel);
  outline(pen, chosen, OUTLINES.chosen, pixel);
  const { left, right, top, bottom } = (members.length > 1 && shapeOf(family)) || {};
  const fillsMap = Math.max(right - left, bottom - top) > side / 2;
  drawNames(pen, camera, namesFor(scene, visible, inView, fillsMap));
}
