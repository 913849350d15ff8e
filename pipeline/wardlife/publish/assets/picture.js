// Any part of the page as a PNG image, with the page's banners, a title and the release's details.
//
// A copy is laid out in a hidden frame with the page's own styles. The browser then draws that frame's document as an
// SVG image, so tables, SVG and canvases need no drawing code of their own.

const NOT_PICTURED = "caption, figcaption, button, .screen-only, .menus, .map-buttons, #map-help, [hidden]";
const PICTURE_WIDTHS = { least: 420, margins: 48, column: 220 };
const PICTURE_SHARPNESS = { least: 0.8, most: 2 };
// The largest canvas that every browser can make.
const LARGEST_CANVAS = { side: 16_384, area: 16_000_000 };
const NOT_IN_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

export function textElement(tag, className, textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}

/** Copies an element without its controls. A copy of a canvas would be blank, so each becomes an image. */
function stillCopy(original) {
  const copy = original.cloneNode(true);
  const canvases = original.querySelectorAll("canvas");
  for (const [position, blank] of copy.querySelectorAll("canvas").entries()) {
    const { id, className } = blank;
    blank.replaceWith(Object.assign(new Image(), { id, className, src: canvases[position].toDataURL() }));
  }
  for (const control of copy.querySelectorAll(NOT_PICTURED)) control.remove();
  return copy;
}

function pictureContent({ title, parts, details = [], notes = [] }) {
  const copiesOf = (selector) => [...document.querySelectorAll(selector)].map(stillCopy);
  const publication = copiesOf(".masthead :is(.kicker, h1)").map(({ textContent }) => textContent);
  const content = textElement("div", "saved-image");
  content.append(
    ...copiesOf("header .simulated"),
    textElement("h1", "", title),
    textElement("p", "", details.join(" · ")),
    ...parts.map(stillCopy),
    textElement("p", "quiet", notes.join(" ")),
    textElement("p", "source", publication.reverse().join(" · ")),
    ...copiesOf("footer .facts"),
  );
  return content;
}

/** Lays out content at a width, with the page's styles, and returns its document as XML, and its height. */
async function laidOut(content, width) {
  const frame = document.createElement("iframe");
  frame.style.cssText = `position: fixed; top: 0; left: 0; width: ${width}px; border: 0; visibility: hidden`;
  frame.srcdoc = "<!doctype html>";
  await new Promise((loaded) => document.body.append(Object.assign(frame, { onload: loaded })));
  try {
    const { documentElement, head, body } = frame.contentDocument;
    documentElement.lang = document.documentElement.lang;
    // An SVG image has no scroll bar, and ignores the reader's size of text.
    head.append(stillCopy(document.querySelector("style")));
    head.append(textElement("style", "", ":root { overflow: hidden; font-size: 16px }"));
    body.append(content);
    await Promise.all([...content.querySelectorAll("img")].map((image) => image.decode()));
    const xml = new XMLSerializer().serializeToString(documentElement).replace(NOT_IN_XML, " ");
    return { xml, height: content.offsetHeight };
  } finally {
    frame.remove();
  }
}

/** Returns the width of an image. A figure keeps about its size, and a table gets room for all its columns. */
function pictureWidth(drawing) {
  const { least, margins, column } = PICTURE_WIDTHS;
  return drawing.rows ? drawing.rows[0].cells.length * column : Math.max(drawing.offsetWidth + margins, least);
}

/** Returns a chart as a PNG blob, or null if it is too long to be legible in the largest image. */
export async function pictureOf(chart) {
  const width = pictureWidth(chart.parts[0]);
  const { xml, height } = await laidOut(pictureContent(chart), width);
  const { side, area } = LARGEST_CANVAS;
  const sharpness = Math.min(PICTURE_SHARPNESS.most, side / height, Math.sqrt(area / (width * height)));
  if (sharpness < PICTURE_SHARPNESS.least) return null;
  const size = `width="${width}" height="${height}"`;
  const source = `<svg xmlns="http://www.w3.org/2000/svg" ${size}><foreignObject ${size}>${xml}</foreignObject></svg>`;
  // A canvas may not be saved once it has drawn such an image from any other kind of address.
  const image = Object.assign(new Image(), { src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(source)}` });
  await image.decode();
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [width * sharpness, height * sharpness];
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((made) => canvas.toBlob(made, "image/png"));
}
