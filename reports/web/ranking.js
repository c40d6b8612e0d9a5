// The sortable table of one year.
const ROWS_AT_FIRST = 15;
const ROWS_AT_ONCE = 250;
const QUALITIES = ["good", "caution", "poor"];
const COLUMNS = { name: "Population", observed: "Observed", adjusted: "Adjusted", range: "90% range", gap: "Gap", quality: "Quality", method: "Method and source" };

function sorted(rows, order) {
  const [sign, column] = order.startsWith("-") ? [-1, order.slice(1)] : [1, order];
  const keys = { quality: QUALITIES.indexOf.bind(QUALITIES) };
  const key = (row) => (column === "range" ? (row.low == null ? null : row.high - row.low) : (keys[column]?.(row[column]) ?? row[column]));
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  return rows.toSorted((a, b) => (key(a) == null) - (key(b) == null) || (key(a) == null ? 0 : sign * compare(key(a), key(b))));
}

function rowOf(row, { subject: { digits } }) {
  const figure = (name, text) => element("td", { className: `${name} number ${isSoft(row, name) ? "soft" : ""}` }, text);
  const caveats = row.flags.split(",").map((flag) => ATLAS.flags[flag]).join("\n").trim();
  return element("tr", {},
    element("th", { scope: "row" }, element("a", { href: pageOf(row.population) }, row.name)),
    figure("observed", shown(row.observed, digits)),
    figure("adjusted", shown(row.adjusted, digits)),
    figure("range", rangeOf(row, digits)),
    figure("gap", shown(row.gap, digits, true)),
    element("td", {}, element("span", { className: `quality ${row.quality}`, title: caveats }, row.quality)),
    element("td", { className: "method" }, [ATLAS.methods[row.method], ATLAS.sources[row.source].title].filter(Boolean).join(" · ")));
}

function showRanking(view, rows, change) {
  const card = byId("ranking");
  const order = Object.hasOwn(COLUMNS, view.sort?.replace("-", "")) ? view.sort : view.measure;
  const wanted = folded(view.filter?.trim() ?? "");
  const fitting = sorted(rows.filter((row) => folded(`${row.name}|${PLACES.get(row.population).region ?? ""}`).includes(wanted)), order);
  const count = Number(view.rows) || (rows.length > 2 * ROWS_AT_FIRST ? ROWS_AT_FIRST : rows.length);
  const title = `${titleOf(view)}, ${view.year}`;
  const head = card.querySelector("thead tr");
  card.hidden = false;
  card.querySelector("h2").textContent = `${title}: ${fitting.length} ${fitting.length === 1 ? "population" : "populations"}`;
  if (head.children.length === 0) {
    head.append(...Object.entries(COLUMNS).map(([name, label]) =>
      element("th", { scope: "col", className: name }, element("button", { type: "button" }, label))));
  }
  for (const cell of head.children) {
    const name = cell.className;
    cell.ariaSort = { [name]: "ascending", [`-${name}`]: "descending" }[order] ?? "none";
    cell.firstChild.onclick = () => change({ sort: order === name ? `-${name}` : name });
  }
  card.querySelector("tbody").replaceChildren(...fitting.slice(0, count).map((row) => rowOf(row, view)));
  Object.assign(byId("filter"), { value: view.filter ?? "", oninput: ({ target }) => change({ filter: target.value }) });
  Object.assign(byId("more"), {
    hidden: fitting.length <= count,
    textContent: `Show ${Math.min(fitting.length - count, ROWS_AT_ONCE)} more`,
    onclick: () => change({ rows: count + ROWS_AT_ONCE }),
  });
  card.querySelector(".download").onclick = () => saveCsv(title, fitting);
}
