// Records as CSV, in the form of a release's own CSV files, whatever the page's language.

// As in csvw.py. A spreadsheet set to a language with a decimal comma starts a new cell at each semicolon.
const FORMULA_START = /(^|;)(\s*[=+\-@＝＋－＠]|[\t\r])/g;
// Excel takes a file for UTF-8 only if it starts with this.
const BYTE_ORDER_MARK = "\uFEFF";

function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(FORMULA_START, "$1'$2").replaceAll('"', '""')}"`;
}

/** Returns records as the text of a CSV file, with a column for each name in any of them, then `inEveryRow`. */
export function csvOf(records, inEveryRow) {
  const columns = [...new Set([...records, inEveryRow].flatMap(Object.keys))];
  const lines = records.map((record) =>
    columns.map((column) => csvCell(record[column] ?? inEveryRow[column])).join(","),
  );
  return `${BYTE_ORDER_MARK}${[columns.join(","), ...lines].join("\n")}\n`;
}
