// A caveat stays beside its figure: a letter by the figure, and its words under the same table.

import { element } from "./elements.js";
import { inContext } from "./language.js";
import { data } from "./release.js";

export function caveatsOf({ flags }) {
  return (flags ?? []).filter((flag) => flag in data.flags);
}

function letterAt(position) {
  return String.fromCharCode("a".charCodeAt(0) + position);
}

export class Footnotes {
  flags = [];

  marks(figure) {
    const caveats = caveatsOf(figure);
    this.flags = [...new Set([...this.flags, ...caveats])];
    const letters = caveats.map((flag) => letterAt(this.flags.indexOf(flag))).sort();
    const spoken = inContext("read aloud before a footnote's letter", "note");
    return (
      letters.length > 0 && element("sup", {}, element("span", { class: "unseen" }, ` ${spoken} `), letters.join(","))
    );
  }

  /** Returns the list of footnotes, or false if there are none. Call it after every figure has been marked. */
  list() {
    const items = this.flags.map((flag) => element("li", {}, data.flags[flag]));
    return items.length > 0 && element("ol", { class: "footnotes", type: "a" }, items);
  }
}
