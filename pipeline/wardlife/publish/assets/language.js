// Text in the page's language. Templates and their placeholders follow the rules in core/language.py.

const language = JSON.parse(document.getElementById("language").textContent);
const PLACEHOLDER = /\{(\w+)(?::([^{}]+))?\}/g;
const numberFormats = new Map();

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Returns the form of a level's word, which has `one`, `many`, `withArticle` and `gender`, that a template asks for. */
function inForm(word, form) {
  if (form === undefined) return word.one;
  if (form.includes("|")) return form.split("|").at(word.gender) ?? form.split("|").at(-1);
  return form === "plural" ? word.many : word.withArticle;
}

function withValues(template, values) {
  const pieces = [];
  let end = 0;
  for (const found of template.matchAll(PLACEHOLDER)) {
    const name = found[1].toLowerCase();
    const given = values[name] ?? language.given[name] ?? found[0];
    const value = given.one === undefined ? given : inForm(given, found[2]);
    const piece = typeof value === "object" ? value : `${value}`;
    const isCapital = found[1][0] !== name[0] && typeof piece === "string";
    pieces.push(template.slice(end, found.index), isCapital ? capitalised(piece) : piece);
    end = found.index + found[0].length;
  }
  pieces.push(template.slice(end));
  return pieces.every((piece) => typeof piece === "string") ? pieces.join("") : pieces;
}

/** Translates a template and fills it in. The result is a string, or a list of pieces if any value is an element. */
export function _(template, values = {}) {
  return inContext("", template, values);
}

/** Translates a template whose English has several meanings. `context` tells the translator which is meant. */
export function inContext(context, template, values = {}) {
  return withValues(language.messages[`${context}|${template}`]?.[0] ?? template, values);
}

/** Translates a template whose wording depends on a count, which it can show as `{count}`. */
export function plural(one, many, count, values = {}) {
  const form = language.pluralForms[count < 200 ? count : 100 + (count % 100)];
  const template = language.messages[`|${one}`]?.[form] ?? (count === 1 ? one : many);
  return withValues(template, { count: decimal(count), ...values });
}

/** Formats a number with the language's marks. They come with the page, since a browser may lack the language. */
export function decimal(value, decimals = 0) {
  if (!numberFormats.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
    numberFormats.set(decimals, new Intl.NumberFormat("en-GB", digits));
  }
  const marks = { ".": language.decimalMark, ",": language.groupMark, "-": "−" };
  const english = numberFormats.get(decimals).format(value);
  return english.replace(/[.,-]/g, (mark) => marks[mark]);
}

/** Joins items as a list in a sentence: "a, b and c", or "a, b or c". */
export function listed(items, { either = false } = {}) {
  if (items.length < 2) return items.join("");
  const values = { others: items.slice(0, -1).join(", "), last: items.at(-1) };
  return either ? _("{others} or {last}", values) : _("{others} and {last}", values);
}
