// Shared by both kinds of page. Text from the data is only ever set as text, never as HTML.
const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula.
  const text = value.replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, rows) {
  const columns = Object.keys(rows[0]).filter((column) => column !== "page");
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  const text = lines.map((line) => line.map(csvField).join(",")).join("\n") + "\n";
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  element("a", "", { href, download: `${name.replace(/[^\w-]+/g, "_")}.csv` }).click();
}

const drawn = new Map();

// Draws `rows` in the card `id`, which hides if there are none. `labels` go in front of each row of its CSV.
function draw(id, event, rows, height, labels) {
  const card = byId(id);
  card.hidden = rows.length === 0;
  const chart = card.querySelector(".chart");
  const previous = drawn.get(id) ?? Promise.resolve();
  drawn.set(id, previous.then((embedded) => {
    embedded?.finalize();
    if (card.hidden) return null;
    const spec = structuredClone({ ...ATLAS.subjects[event].charts[id], datasets: { rows }, height });
    Object.assign(spec, { width: "container", autosize: { type: "fit-x", contains: "padding" } });
    if (chart.clientWidth < 560) {
      Object.assign(spec.config.legend, { columns: { lines: 1, orders: 3, comparison: 1 }[id], labelLimit: 170 });
      spec.config.axis.labelLimit = 165;
    }
    // Level 1 logs errors only: Vega warns about each layer that a population has no data for.
    return vegaEmbed(chart, spec, { actions: false, logLevel: 1, renderer: id === "rates" ? "canvas" : "svg" });
  }));
  card.querySelector(".download").onclick = () =>
    download([labels.population, event, id].filter(Boolean).join("-"),
      rows.map((row) => ({ ...labels, event, ...row, release: ATLAS.version })));
}

// One button for each event that the views have. The choice lives in the address, so links keep it.
function eventTabs(show) {
  const events = Object.keys(ATLAS.subjects).filter((event) => DATA.views.some((view) => view.event === event));
  const buttons = events.map((event) =>
    element("button", ATLAS.subjects[event].title, { type: "button", onclick: () => (location.hash = event) }));
  const update = () => {
    const event = events.find((name) => `#${name}` === location.hash) ?? events[0];
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", events[i] === event));
    byId("caveat").textContent = ATLAS.subjects[event].caveat;
    show(event, DATA.views.filter((view) => view.event === event));
  };
  if (events.length === 0) return;
  byId("events").append(...buttons);
  addEventListener("hashchange", update);
  update();
}

for (const [code, place] of Object.entries(ATLAS.places)) {
  byId("population").add(new Option(place.name, code, false, code === DATA.code));
}
byId("population").onchange = ({ target }) => {
  location.href = document.body.dataset.root + (target.value ? ATLAS.places[target.value].page : "index.html") + location.hash;
};
