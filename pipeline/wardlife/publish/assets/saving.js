// The buttons that save a chart as an image or as data. They use nothing of a release's data, so any page can have them.
//
// A chart is described by { title, parts, details, notes, rows }: its title, the elements that draw it, lines of text to
// go above and below them in the image, and the records of its CSV file.

import { csvOf } from "./csv.js";
import { _ } from "./language.js";
import { pictureOf, textElement } from "./picture.js";

const LONGEST_FILE_NAME = 80;
// Some browsers read a file's address only once the reader has confirmed the download.
const ADDRESS_LIFE_MS = 60_000;

function download(blob, title, extension) {
  const words = [...title.replace(/[^\p{L}\p{M}\p{N}]+/gu, " ").trim()].slice(0, LONGEST_FILE_NAME).join("");
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(blob),
    download: `${words.replaceAll(" ", "-")}.${extension}`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), ADDRESS_LIFE_MS);
}

async function saveImage(chart, status) {
  status.textContent = "";
  const picture = await pictureOf(chart).catch(() => undefined);
  if (picture) download(picture, chart.title, "png");
  else if (picture === null) status.textContent = _("This chart is too long for an image. Save its data instead.");
  else status.textContent = _("This browser could not make the image. Save the data instead.");
}

/** Saves a chart's rows. A file has no banner, so each row repeats the words of the page's banners. */
function saveData({ title, rows }) {
  const note = [...document.querySelectorAll("[data-banner]")].map(({ dataset }) => dataset.banner).join(" ");
  const text = csvOf(rows, note ? { note } : {});
  download(new Blob([text], { type: "text/csv;charset=utf-8" }), title, "csv");
}

/** Makes the buttons for a chart. `describe` returns the rest of its description, and is called only to save it. */
export function savingButtons(title, describe) {
  const group = textElement("div", "saving screen-only");
  group.setAttribute("role", "group");
  group.setAttribute("aria-label", _("Save: {title}", { title }));
  const status = textElement("span", "");
  status.setAttribute("aria-live", "polite");
  const button = (label, save) => {
    const made = Object.assign(textElement("button", "", label), { type: "button" });
    made.addEventListener("click", () => save({ title, ...describe() }, status));
    return made;
  };
  group.append(button(_("Save image (PNG)"), saveImage), button(_("Save data (CSV)"), saveData), status);
  return group;
}

// A figure that is drawn without a script holds its { details, notes, rows } as JSON.
for (const figure of document.querySelectorAll("figure[data-chart]")) {
  const describe = () => ({ parts: [figure], ...JSON.parse(figure.dataset.chart) });
  figure.append(savingButtons(figure.querySelector("figcaption").textContent, describe));
}
