// The world map. Its outlines are projected already, so it is plain SVG and follows the slider at once.
// ColorBrewer's YlGnBu, Oranges and PuOr, which readers with colour blindness can tell apart.
const LEVELS = ["#fffbd0", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494", "#081d58"];
const BELOW_THE_TURN = ["#8c2d04", "#d94801", "#f58a3c", "#fdbe85", "#fee8d0"];
const ABOVE_THE_TURN = ["#b7e4e0", "#62bfd0", "#2b8cc4", "#2150a5", "#081d58"];
const GAPS = ["#7f3b08", "#b35806", "#e08214", "#fdc98a", "#f7f4ef", "#d0cfe6", "#9d93c4", "#6a51a3", "#3f1a70"];
const ZOOMS = {
  World: [30, 0, 1970, 890],
  Africa: [830, 215, 560, 540],
  Asia: [1120, 40, 760, 560],
  Europe: [870, 25, 360, 220],
  "North America": [200, 10, 760, 440],
  Caribbean: [490, 295, 220, 140],
  "South America": [420, 380, 540, 510],
  Oceania: [1560, 380, 440, 440],
};

function hatching(id, size) {
  // A light and a dark line, so that one shows on every colour.
  const lines = [["white", 0.5], ["#1f2933", 0.22]].map(([fill, opacity], i) =>
    shape("rect", { x: i * size * 0.2, width: size * 0.2, height: size, fill, opacity }));
  return shape("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" }, ...lines);
}

// For no figure. With colour blindness, any plain grey would pass for some step of a scale.
function stipple(id, size) {
  const dot = shape("circle", { cx: size / 2, cy: size / 2, r: size * 0.19, fill: "#7b8794" });
  return shape("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse" }, shape("rect", { width: size, height: size, fill: "white" }), dot);
}

// For the figure of another year.
function spots(id, size) {
  const spot = shape("circle", { cx: size / 2, cy: size / 2, r: size * 0.28, fill: "white", stroke: "#1f2933", "stroke-width": size * 0.06 });
  return shape("pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse" }, spot);
}

// At most so many round numbers above `low` and up to `high`, in even steps from `origin`.
function roundBreaks(low, high, most, origin = 0) {
  const steps = [0.01, 0.1, 1, 10].flatMap((power) => [1, 2, 3, 5].map((digit) => digit * power));
  const every = (step) => {
    const first = Math.floor((low - origin) / step + 1e-9) + 1;
    const count = Math.max(0, Math.floor((high - origin) / step + 1e-9) - first + 1);
    return Array.from({ length: count }, (_, i) => Number((origin + (first + i) * step).toFixed(2)));
  };
  return steps.map(every).find((breaks) => breaks.length <= most) ?? [];
}

// From one end of the colours to the other, so that neighbours differ as much as they can.
const spreadOver = (colours, count) => Array.from({ length: count }, (_, i) => colours[Math.round((count > 1 ? i / (count - 1) : 0.5) * (colours.length - 1))]);

// The breaks and colours that fit the figures shown. A few extremes, and small countries, do not stretch them.
function scaleOf({ subject, measure, field, turnsAt }, rows) {
  if (measure === "gap") return [subject.gaps, GAPS];
  const sound = rows.filter((row) => PLACES.get(row.population).iso3 && soundValue(row, field) != null);
  const values = (sound.every(isSmall) ? sound : sound.filter((row) => !isSmall(row))).map((row) => row[field]).sort((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => values[Math.round(share * (values.length - 1))] ?? turnsAt ?? 0);
  if (turnsAt == null) {
    const breaks = roundBreaks(low, high, LEVELS.length - 1);
    return [breaks, spreadOver(LEVELS, breaks.length + 1)];
  }
  const below = roundBreaks(low, turnsAt - 0.001, 4, turnsAt);
  const above = roundBreaks(turnsAt, high, 4, high < 3 ? turnsAt : 0);
  return [[...below, turnsAt, ...above], [...spreadOver(BELOW_THE_TURN, below.length + 1), ...spreadOver(ABOVE_THE_TURN, above.length + 1)]];
}

function legend(view, rows, isStacked) {
  const [breaks, colours] = scaleOf(view, rows);
  const hasNearest = rows.some((row) => row.is_nearest && PLACES.get(row.population).iso3);
  const text = (words, x, y, anchor = "start") => shape("text", { x, y, "text-anchor": anchor, "font-size": 12, fill: "#3e4c59" }, words);
  const swatch = (x, y, fill, width = 22) => shape("rect", { x, y, width, height: 14, fill, stroke: "#9aa5b1", "stroke-width": 0.5 });
  const [x, y] = isStacked ? [1, 40] : [345, 1];
  const [width, height] = isStacked ? [326, hasNearest ? 78 : 58] : [680, hasNearest ? 36 : 32];
  return shape("svg", { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": "Legend" },
    hatching("legend-hatching", 5),
    stipple("legend-stipple", 4),
    spots("legend-spots", 7),
    ...(hasNearest ? [swatch(x, y + 20, LEVELS[6]), swatch(x, y + 20, "url(#legend-spots)"), text("From the nearest year, within three", x + 28, y + 31)] : []),
    ...colours.map((colour, i) => swatch(1 + i * 32, 1, colour, 32)),
    ...breaks.map((value, i) => text(String(value).replace("-", "−").replace(/(?<=^|−)0(?=\.)/, ""), 33 + i * 32, 29, "middle")),
    swatch(x, y, LEVELS[6]), swatch(x, y, "url(#legend-hatching)"), text("Estimated or modelled", x + 28, y + 11),
    swatch(x + 180, y, "url(#legend-stipple)"), text(isAdjusted(view) ? "Cannot be adjusted" : "None, or poor", x + 208, y + 11));
}

function countries(view, rows, outlines, pixels) {
  const [breaks, colours] = scaleOf(view, rows);
  const box = ZOOMS[view.zoom];
  const pixel = Math.max(box[2] / pixels[0], box[3] / pixels[1]);
  const own = rows.filter((row) => PLACES.get(row.population).iso3);
  // Where two populations share a country: one with a figure, then one of this year, then a measured one.
  const rank = (row) => 8 * (soundValue(row, view.field) != null) + 4 * !row.is_nearest + 2 * !hasFlag(row, "modelled") + !PLACES.get(row.population).yields;
  const byCountry = new Map(own.sort((a, b) => rank(a) - rank(b)).map((row) => [PLACES.get(row.population).iso3, row]));
  const country = (iso3, tag, place, edge) => {
    const row = byCountry.get(iso3);
    const value = row && soundValue(row, view.field);
    const fill = value == null ? "url(#stipple)" : colours[breaks.filter((limit) => value >= limit).length];
    const parts = [shape(tag, { ...place, fill, stroke: edge, "stroke-width": 0.5 * pixel, "fill-rule": "evenodd" })];
    if (value != null && isSoft(row, view.field)) parts.push(shape(tag, { ...place, fill: "url(#hatching)", "fill-rule": "evenodd", class: "soft" }));
    if (row?.is_nearest) parts.push(shape(tag, { ...place, fill: "url(#spots)", "fill-rule": "evenodd", class: "nearest" }));
    const link = row ? shape("a", { href: pageOf(row.population), tabindex: -1, "data-country": iso3 }, ...parts) : shape("g", {}, ...parts);
    return Object.assign(link, { row });
  };
  const radius = (pixels[0] < 600 && view.zoom === "World" ? 2 : view.zoom === "World" ? 3.6 : 5) * pixel;
  return [
    hatching("hatching", 4.5 * pixel),
    stipple("stipple", 4 * pixel),
    spots("spots", 6 * pixel),
    ...Object.entries(outlines.shapes).map(([iso3, d]) => country(iso3, "path", { d }, "#52606d")),
    ...Object.entries(outlines.dots).filter(([iso3]) => byCountry.has(iso3))
      .map(([iso3, [cx, cy]]) => country(iso3, "circle", { cx, cy, r: radius }, "#1f2933")),
  ];
}

function tipLines(row, view) {
  const { subject, field, digits, heading } = view;
  const range = rangeOf(row, digits) + (isOfChance(row) ? ", by chance alone" : "");
  const figure = (name, within) => (isPoor(row, name) ? "poor, and not quoted" : `${shown(row[name], digits)}${within ? ` (${within})` : ""}`);
  const figures = row.cohort != null ? [`${heading}: ${figure(field, range)}`, row.observed_to_age && `${seenToOf(view)} ${row.observed_to_age}`]
    : field === "mean_age" ? [`${heading}: ${figure(field)}`]
    : soundValue(row, "adjusted") == null ? [`Observed: ${figure("observed")}`, ...insteadOfAdjusted(row, view)]
    : [`Observed: ${figure("observed")}`, `Adjusted: ${figure("adjusted", range)}`, field === "gap" && `Gap: ${shown(row.gap, digits, true)}`, subject.methods[row.method]];
  const hasQuality = field !== "mean_age" && (row.cohort != null || soundValue(row, "adjusted") != null);
  return [
    ...figures,
    row.is_nearest && "This is its nearest year with a figure.",
    `${sourceOf(row).title}${hasQuality ? ` · quality: ${row.quality}` : ""}`,
  ].filter(Boolean);
}

function showTip(event, view, hasLink) {
  const tip = byId("map").querySelector(".tip");
  const row = event.target.closest("a")?.row;
  tip.hidden = !row;
  if (!row) return;
  tip.replaceChildren(
    element("b", {}, `${row.name}, ${whenInWords(row)}`),
    ...tipLines(row, view).map((line) => element("div", {}, line)),
    ...(hasLink ? [element("a", { href: pageOf(row.population) }, "Open its page")] : []),
  );
  const frame = tip.parentElement.getBoundingClientRect();
  tip.style.left = `${Math.max(0, Math.min(event.clientX - frame.left + 14, frame.width - tip.offsetWidth))}px`;
  tip.style.top = `${event.clientY - frame.top + 16}px`;
}

// A finger cannot hover, so its tap shows the tooltip and stays on the page.
function answerPointer(svg, view) {
  const tip = byId("map").querySelector(".tip");
  let isTouch = false;
  tip.hidden = true;
  svg.onpointerdown = (event) => {
    isTouch = event.pointerType !== "mouse";
  };
  svg.onpointermove = (event) => {
    if (event.pointerType === "mouse") showTip(event, view, false);
  };
  svg.onpointerleave = (event) => {
    if (event.pointerType === "mouse") tip.hidden = true;
  };
  svg.onclick = (event) => {
    if (!isTouch) return;
    event.preventDefault();
    showTip(event, view, true);
  };
}

async function saveMap(view, rows, outlines, title) {
  const [width, height] = [1100, 500];
  const text = (words, y, size) => shape("text", { x: 20, y, "font-size": size, fill: "#1f2933" }, words);
  const notes = wrapped(`${disputeOf(view)} ${creditOf(rows)} Outlines: Natural Earth. Borders imply no opinion on the status of any territory.`, 175);
  const key = legend(view, rows, false);
  Object.entries({ x: 20, y: height + 60 }).forEach(([name, value]) => key.setAttribute(name, value));
  const size = { width: width + 40, height: height + 120 + 16 * notes.length };
  const sheet = shape("svg", { ...size, "font-family": "sans-serif" },
    shape("rect", { ...size, fill: "white" }),
    text(title, 34, 20),
    shape("svg", { x: 20, y: 50, width, height, viewBox: ZOOMS[view.zoom].join(" ") }, ...countries(view, rows, outlines, [width, height])),
    key,
    ...notes.map((line, i) => text(line, height + 116 + 16 * i, 12)));
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(sheet))}` });
  await image.decode();
  const canvas = element("canvas", { width: 2 * size.width, height: 2 * size.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  save(title, "png", canvas.toDataURL("image/png"));
}

function showMap(asked, rows, outlines, change) {
  const view = { ...asked, zoom: Object.hasOwn(ZOOMS, asked.zoom) ? asked.zoom : "World" };
  const card = byId("map");
  const svg = card.querySelector(".map-frame svg");
  const title = `${headingOf(view)}, ${view.when}${view.time === "year" && view.measure !== "age" ? `: ${view.inWords}` : ""}`;
  card.querySelector("h2").textContent = title;
  options("zoom", Object.keys(ZOOMS).map((name) => [name, name]), view.zoom, (zoom) => change({ zoom }));
  const hasBlanks = view.event === "birth" && isAdjusted(view);
  byId("about-map").textContent = hasBlanks ? "Dotted countries have data, but no adjusted figure that can be trusted. Point at one, or tap it, for its observed rate, its latest cohort and the reason." : disputeOf(view);
  svg.setAttribute("viewBox", ZOOMS[view.zoom].join(" "));
  svg.classList.toggle("zoomed", view.zoom !== "World");
  svg.replaceChildren(...countries(view, rows, outlines, [svg.clientWidth, svg.clientHeight]));
  answerPointer(svg, view);
  card.querySelector(".legend").replaceChildren(legend(view, rows, card.clientWidth < 700));
  card.querySelector(".picture").onclick = () => saveMap(view, rows, outlines, title);
  card.querySelector(".download").onclick = () => saveCsv(title, rows.map(({ is_nearest, ...row }) => row));
}
