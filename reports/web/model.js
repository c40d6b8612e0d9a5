// The model that opens the methods page. Its figures come with the page, for each pace that the slider offers.
const MODEL = rowsOf(DATA.model);
const PACES = [...new Set(MODEL.map((row) => row.months))];
const [LOWEST_RATE, HIGHEST_RATE] = [1, 2.25];

function modelChart(rows, width) {
  const [height, left, bottom] = [260, 34, 26];
  const x = (year) => left + (year / rows.at(-1).year) * (width - left - 10);
  const y = (rate) => ((HIGHEST_RATE - rate) / (HIGHEST_RATE - LOWEST_RATE)) * (height - bottom);
  const text = (words, at, more = {}) => shape("text", { x: at[0], y: at[1], "font-size": 13, fill: "#52606d", ...more }, words);
  const line = (name, stroke, thickness) =>
    shape("polyline", { class: name, points: rows.map((row) => `${x(row.year)},${y(row[name])}`).join(" "), fill: "none", stroke, "stroke-width": thickness });
  const lowest = Math.min(...rows.map((row) => row.tfr));
  const label = (words, rate, shift, fill) => text(words, [x(rows.at(-1).year / 2), y(rate) + shift], { fill, "text-anchor": "middle", "font-weight": 700 });
  return [height, [
    ...[1, 1.5, 2].flatMap((rate) => [shape("line", { x1: left, x2: width, y1: y(rate), y2: y(rate), stroke: "#dde3e9" }), text(shown(rate, 1), [0, y(rate) + 4])]),
    ...rows.filter((row) => row.year % 10 === 0).map(({ year }) => text(year ? `${year}` : "Year 0", [x(year), height - 6], { "text-anchor": "middle" })),
    line("cfr", "#0072b2", 7),
    line("tfr", "#1f2933", 2.5),
    label("Children that each generation has", rows[0].cfr, -12, "#0072b2"),
    label("Yearly fertility rate", lowest, 20, "#1f2933"),
  ]];
}

function showModel() {
  const months = PACES[byId("pace").value];
  const rows = MODEL.filter((row) => row.months === months);
  const [first, last] = [rows[0], rows.at(-1)];
  const svg = byId("model").querySelector("svg");
  const [height, parts] = modelChart(rows, svg.clientWidth);
  svg.setAttribute("height", height);
  svg.replaceChildren(...parts);
  byId("pace-shown").textContent = byId("pace").ariaValueText = `${months} ${months === 1 ? "month" : "months"} a year`;
  byId("model-sentence").textContent = months === 0
    ? `Timing stands still, so the yearly rate is ${shown(first.tfr, 2)}, just like the children of each generation.`
    : `The mean age of mothers rises from ${shown(first.mean_age, 1)} to ${shown(last.mean_age, 1)}. Meanwhile the yearly rate falls to `
      + `${shown(Math.min(...rows.map((row) => row.tfr)), 2)}, and it is back at ${shown(last.tfr, 2)} once the rise ends. Yet every generation has ${shown(last.cfr, 2)} children.`;
}

Object.assign(byId("pace"), { max: PACES.length - 1, oninput: showModel });
addEventListener("resize", showModel);
showModel();
