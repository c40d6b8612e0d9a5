// The sortable table of one year or cohort.
const ROWS_AT_FIRST = 15;
const ROWS_AT_ONCE = 250;
const QUALITIES = ["good", "caution", "poor"];
const COLUMNS = {
  year: { name: "Population", observed: "Observed", adjusted: "Adjusted", range: "90% range", gap: "Gap", quality: "Quality", method: "Method and source" },
  mean_age: { name: "Population", mean_age: "Years", source: "Source" },
  value: { name: "Population", value: "Cohort", range: "90% range", observed_to_age: "", quality: "Quality", source: "Source" },
  childless: { name: "Population", childless: "Childless, %", range: "90% range", observed_to_age: "", quality: "Quality", source: "Source" },
};
const FIGURES = ["observed", "adjusted", "gap", "mean_age", "value", "childless"];
// After "Show more", the keyboard goes on from this row.
let firstNewRow;

// A poor figure takes no rank: its row comes after the others whichever way they are sorted.
function sorted(rows, order) {
  const [sign, column] = order.startsWith("-") ? [-1, order.slice(1)] : [1, order];
  const key = (row) => {
    if (column === "quality") return QUALITIES.indexOf(row.quality);
    if (column === "range") return soundValue(row, "low") == null ? null : row.high - row.low;
    return FIGURES.includes(column) ? soundValue(row, column) : row[column];
  };
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  return rows.toSorted((a, b) => (key(a) == null) - (key(b) == null) || (key(a) == null ? a.name.localeCompare(b.name) : sign * compare(key(a), key(b))));
}

function cellOf(row, column, view) {
  const { digits, subject: { methods } } = view;
  const source = sourceOf(row).title;
  const caveats = row.flags.split(",").map((flag) => ATLAS.flags[flag]).join("\n").trim();
  switch (column) {
    case "name": return element("th", { scope: "row" }, element("a", { href: pageOf(row.population) }, row.name));
    case "quality": return element("td", {}, element("span", { className: `quality ${row.quality}`, title: caveats }, row.quality));
    case "method": {
      const isBlank = soundValue(row, "adjusted") == null;
      const words = isBlank ? insteadOfAdjusted(row, view).join(" ") : methods[row.method];
      return element("td", { className: isBlank ? "method why" : column }, `${words} · ${source}`);
    }
    case "source": return element("td", { className: column }, source);
    case "observed_to_age": return element("td", { className: column }, row[column] ?? "");
  }
  const text = column === "range" ? rangeOf(row, digits) + (isOfChance(row) ? "*" : "") : shown(row[column], digits, column === "gap");
  return element("td", { className: `${column} number ${isSoft(row, column) ? "soft" : ""}` }, isPoor(row, column) && text ? element("s", {}, text) : text);
}

function showRanking(view, rows, change) {
  const card = byId("ranking");
  const layout = Object.hasOwn(COLUMNS, view.field) ? view.field : "year";
  const columns = view.time === "cohort" ? { ...COLUMNS[layout], observed_to_age: seenToOf(view) } : COLUMNS[layout];
  const order = Object.hasOwn(columns, view.sort?.replace("-", "")) ? view.sort : view.field;
  const fits = view.filter?.trim() ? matches(view.filter) : null;
  // A small country is in the ranking if it is asked for, by the switch or by its name.
  const isRanked = (row) => !isSmall(row) || view.small || rows.every(isSmall) || fits?.get(row.population) < FIT_BY_REGION;
  const fitting = sorted(rows.filter((row) => isRanked(row) && (!fits || fits.has(row.population))), order);
  const count = Number(view.rows) || (rows.length > 2 * ROWS_AT_FIRST ? ROWS_AT_FIRST : rows.length);
  const title = `${headingOf(view)}, ${view.when}`;
  const head = card.querySelector("thead tr");
  card.hidden = false;
  card.querySelector("h2").textContent = `${title}: ${fitting.length} ${fitting.length === 1 ? "population" : "populations"}`;
  if (head.dataset.labels !== Object.values(columns).join()) {
    head.dataset.labels = Object.values(columns).join();
    head.replaceChildren(...Object.entries(columns).map(([name, label]) =>
      element("th", { scope: "col", className: name }, element("button", { type: "button" }, label))));
  }
  for (const cell of head.children) {
    const name = cell.className;
    cell.ariaSort = { [name]: "ascending", [`-${name}`]: "descending" }[order] ?? "none";
    cell.firstChild.onclick = () => change({ sort: order === name ? `-${name}` : name });
  }
  const rowOf = (row) => element("tr", {}, ...Object.keys(columns).map((column) => cellOf(row, column, view)));
  card.querySelector("tbody").replaceChildren(...fitting.slice(0, count).map(rowOf));
  card.querySelector("tbody").rows[firstNewRow]?.querySelector("a").focus();
  firstNewRow = null;
  byId("few-countries").hidden = layout !== "childless";
  Object.assign(byId("filter"), { value: view.filter ?? "", oninput: ({ target }) => change({ filter: target.value }) });
  Object.assign(byId("small"), { checked: Boolean(view.small), onchange: ({ target }) => change({ small: target.checked ? "yes" : null }) });
  byId("small").parentElement.hidden = !rows.some(isSmall) || rows.every(isSmall);
  byId("not-the-highest").hidden = !(view.event === "birth" && layout === "year");
  byId("of-chance").hidden = !(layout === "year" && fitting.slice(0, count).some(isOfChance));
  byId("rates-as-given").hidden = !(view.event === "death" && layout === "year" && rows.some((row) => hasFlag(row, "modelled")));
  Object.assign(byId("more"), {
    hidden: fitting.length <= count,
    textContent: `Show ${Math.min(fitting.length - count, ROWS_AT_ONCE)} more`,
    onclick: () => {
      firstNewRow = count;
      change({ rows: count + ROWS_AT_ONCE });
    },
  });
  card.querySelector(".download").onclick = () => saveCsv(title, fitting);
}
