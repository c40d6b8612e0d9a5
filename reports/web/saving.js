// Saving a view as CSV or as a picture, each with its credit.
function creditOf(rows) {
  const credits = rows.toSorted((a, b) => a.source.localeCompare(b.source)).map((row) => sourceOf(row).credit);
  return `Data: ${[...new Set(credits)].join("; ")}. Indicators: Tempo Atlas ${ATLAS.version}.`;
}

function save(name, extension, href) {
  element("a", { href, download: `${name.replace(/[^\p{L}\d]+/gu, "-").toLowerCase()}.${extension}` }).click();
}

function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula.
  const text = value.replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function saveCsv(name, rows) {
  // A cohort among years belongs to none of them, so the place where it is drawn gets a column of its own.
  const dated = rows.map((row) => (row.cohort == null || row.year == null || row.year === row.cohort ? row : { ...row, year: null, drawn_at: row.year }));
  const credited = dated.map(({ tip, step, dashed, ...row }) => ({ ...row, credit: creditOf([row]) }));
  const columns = [...new Set(credited.flatMap(Object.keys))];
  const lines = [columns, ...credited.map((row) => columns.map((column) => row[column]))];
  const text = lines.map((line) => line.map(csvField).join(",")).join("\n") + "\n";
  save(name, "csv", URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" })));
}

// Lines of at most `width` letters.
const wrapped = (text, width) => text.match(new RegExp(`\\S.{0,${width}}(?=\\s|$)|\\S+`, "g")) ?? [];
