// The front page: one year of `headline` as a map and a table, and some populations over time.
const MOST_COMPARED = 8;
const MEASURES = {
  observed: { label: "Observed", inWords: "as observed" },
  adjusted: { label: "Adjusted", inWords: "adjusted for timing" },
  gap: { label: "Gap", inWords: "observed minus adjusted" },
};
const unpacked = new Map();
let latestView;
let compared;

const isSoft = (row, measure) =>
  row.flags.includes("modelled") || (measure !== "observed" && !ATLAS.measured.includes(row.method));

function unpack({ units, kinds, series }, { event, sex }) {
  return series.flatMap(([population, steps, changes, gaps, numbers]) => {
    let year = 0;
    let observed = 0;
    return steps.map((step, i) => {
      const [method, source, quality, flags, below, above] = kinds[numbers[i]];
      [year, observed] = [year + step, observed + changes[i]];
      const near = (offset) => (gaps[i] == null || offset == null ? null : (observed + gaps[i] + offset) / units);
      const figures = { observed: observed / units, adjusted: near(0), low: near(below && -below), high: near(above) };
      const gap = gaps[i] == null ? null : -gaps[i] / units;
      return { population, name: PLACES.get(population).name, event, sex, year, ...figures, gap, method, source, quality, flags };
    });
  });
}

function grouped(rows, name) {
  const groups = new Map();
  for (const row of rows) groups.get(row[name])?.push(row) ?? groups.set(row[name], [row]);
  return groups;
}

async function figuresOf(view) {
  const path = `site/headline.${view.event}.${view.sex}.js`;
  const packed = await load(path);
  if (!unpacked.has(path)) {
    const rows = unpack(packed, view);
    unpacked.set(path, { byYear: grouped(rows, "year"), byPopulation: grouped(rows, "population") });
  }
  return unpacked.get(path);
}

// The latest year in which nearly as many populations as ever have a final adjusted figure.
function usualYear(byYear) {
  const isFinal = (row) => row.method && !row.method.includes("provisional");
  const counts = [...byYear].map(([year, rows]) => [year, rows.filter(isFinal).length]);
  const most = Math.max(...counts.map(([, count]) => count));
  return Math.max(...counts.filter(([, count]) => count >= 0.8 * most).map(([year]) => year));
}

function showComparison(view, byPopulation, change) {
  const length = (code) => byPopulation.get(code).filter((row) => ATLAS.measured.includes(row.method)).length;
  const asked = view.compare?.split("|").filter((code) => byPopulation.has(code)) ?? [];
  const chosen = asked.length ? asked : [...byPopulation.keys()].sort((a, b) => length(b) - length(a)).slice(0, 3);
  const choose = (codes) => change({ compare: codes.slice(-MOST_COMPARED).join("|") });
  const key = JSON.stringify([view.event, view.sex, view.measure, chosen]);
  if (key === compared) return;
  compared = key;
  finder("add", () => [...byPopulation.keys()].filter((code) => !chosen.includes(code)), (code) => choose([...chosen, code]));
  byId("chosen").replaceChildren(...chosen.map((code) => element("button", {
    type: "button",
    ariaLabel: `Remove ${PLACES.get(code).name}`,
    disabled: chosen.length === 1,
    onclick: () => (choose(chosen.filter((other) => other !== code)), byId("add").focus()),
  }, `${PLACES.get(code).name} ×`)));
  const all = chosen.flatMap((code) => byPopulation.get(code));
  const measure = all.some((row) => row.method) ? view.measure : "observed";
  const rows = all.filter((row) => row[measure] != null).map((row) => ({
    ...row,
    group: row.name,
    value: row[measure],
    dashed: isSoft(row, measure),
    tip: `${row.name}, ${row.year}: ${shown(row[measure], view.subject.digits)} (quality: ${row.quality})`,
  }));
  const title = `${titleOf(view)}: ${MEASURES[measure].inWords}`;
  byId("comparison").querySelector("h2").textContent = `Compare: ${title.charAt(0).toLowerCase()}${title.slice(1).replace(":", ",")}`;
  draw("comparison", view.subject.charts.groups, rows, { height: 340, title });
}

follow(async (asked, change) => {
  latestView = asked;
  const { byYear, byPopulation } = await figuresOf(asked);
  const hasMap = [...byPopulation.keys()].some((code) => PLACES.get(code).iso3);
  const outlines = hasMap && (await load("site/outlines.js"));
  if (latestView !== asked) return;
  const years = [...byYear.keys()];
  const [min, max] = [Math.min(...years), Math.max(...years)];
  const year = Math.max(min, Math.min(max, Number.parseInt(asked.year) || usualYear(byYear)));
  const view = { ...asked, year, measure: Object.hasOwn(MEASURES, asked.measure) ? asked.measure : "adjusted" };
  const rows = byYear.get(year) ?? [];
  tabs("measures", Object.entries(MEASURES).map(([name, { label }]) => [name, label]), view.measure, (measure) => change({ measure }));
  Object.assign(byId("year"), { min, max, value: year, oninput: ({ target }) => change({ year: target.value }) });
  byId("year").parentElement.hidden = false;
  byId("year-shown").textContent = year;
  byId("map").hidden = !hasMap;
  if (hasMap) showMap(view, rows, outlines, change);
  showRanking(view, rows, change);
  showComparison(view, byPopulation, change);
});
