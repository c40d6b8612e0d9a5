// The chart of some populations over time.
const MOST_COMPARED = 8;
const COMPARED_AT_FIRST = 4;
let compared;

// Real and large populations, each of another region, that have a good part of the most figures that any has.
function comparedAtFirst({ field }, byPopulation) {
  const figures = new Map([...byPopulation].map(([code, rows]) => [code, rows.filter((row) => soundValue(row, field) != null).length]));
  const enough = Math.min(20, Math.max(...figures.values()) / 3);
  const merit = (code) => [byPopulation.get(code).some(isReal), figures.get(code) >= enough, peopleIn(code) ?? 0, figures.get(code)];
  const ranked = [...byPopulation.keys()].map((code) => [code, merit(code)])
    .sort(([, a], [, b]) => b.map((value, i) => value - a[i]).find(Boolean) ?? 0).map(([code]) => code);
  const regionOf = (code) => PLACES.get(code).region ?? code;
  return ranked.filter((code, i) => ranked.findIndex((other) => regionOf(other) === regionOf(code)) === i).slice(0, COMPARED_AT_FIRST);
}

function whyNoLine(code, view, rows = []) {
  const { name } = PLACES.get(code);
  const latest = rows.at(-1);
  if (!latest) return `${name} has no line: ${view.event === "first_birth" ? "its births are not known by order over enough years" : "the sources have no such figures on it"}.`;
  return `${name} has no line, since none of its figures can be quoted. ${capital(view.time === "year" ? `in ${latest.year}` : `for those ${cohortInWords(latest)}`)}, ${whyUnusable(latest)}.`;
}

function showChosen(chosen, change) {
  const choose = (codes) => change({ compare: codes.join("|") });
  const say = (words) => (byId("compare-notes").textContent = words);
  finder("add", (code) => {
    if (chosen.includes(code)) say(`${PLACES.get(code).name} is in the comparison already.`);
    else if (chosen.length >= MOST_COMPARED) say(`At most ${MOST_COMPARED} can be compared. Remove one to add ${PLACES.get(code).name}.`);
    else choose([...chosen, code]);
  });
  byId("chosen").replaceChildren(...chosen.map((code) => element("button", {
    type: "button",
    ariaLabel: `Remove ${PLACES.get(code).name}`,
    disabled: chosen.length === 1,
    onclick: () => (choose(chosen.filter((other) => other !== code)), byId("add").focus()),
  }, `${PLACES.get(code).name} ×`)));
}

function showComparison(view, byPopulation, change) {
  const asked = [...new Set(view.compare?.split("|"))].filter((code) => PLACES.has(code)).slice(0, MOST_COMPARED);
  const chosen = asked.length ? asked : comparedAtFirst(view, byPopulation);
  const key = JSON.stringify([view.event, view.sex, view.measure, chosen]);
  if (key === compared) return;
  compared = key;
  showChosen(chosen, change);
  const all = chosen.flatMap((code) => byPopulation.get(code) ?? []);
  const soundIn = (rows, field) => rows.filter((row) => soundValue(row, field) != null);
  const fallsBack = isAdjusted(view) && all.length > 0 && soundIn(all, view.field).length === 0;
  const { field, inWords } = fallsBack ? MEASURES.observed : view;
  const rows = soundIn(all, field).map((row) => ({
    ...row,
    step: row[view.time],
    group: row.name,
    value: row[field],
    dashed: isSoft(row, field),
    tip: `${row.name}, ${whenInWords(row)}: ${shown(row[field], view.digits)}${isObserved(field) ? "" : ` (${[field !== "gap" && rangeOf(row, view.digits), `quality: ${row.quality}`].filter(Boolean).join("; ")})`}`,
  }));
  const notes = chosen.flatMap((code) => {
    const own = byPopulation.get(code) ?? [];
    const last = soundIn(own, field).at(-1);
    if (!last) return [whyNoLine(code, view, own)];
    const isCutShort = view.time === "year" && own.at(-1).year - last.year > Math.max(...NEAREST_YEARS);
    return isCutShort ? [`${last.name} has no usable figure after ${last.year}. In ${own.at(-1).year}, ${whyUnusable(own.at(-1))}.`] : [];
  });
  const advice = fallsBack ? "None of these has an adjusted figure that can be quoted, so the observed ones are shown."
    : notes.length && isAdjusted(view) && view.event === "birth" && "Observed and Cohorts have every country.";
  byId("compare-notes").textContent = [...notes, advice].filter(Boolean).join(" ");
  const title = `${headingOf(view)}: ${view.time === "cohort" ? "by cohort" : inWords}`;
  byId("comparison").querySelector("h2").textContent = `Compare: ${title.charAt(0).toLowerCase()}${title.slice(1).replace(":", ",")}`;
  draw("comparison", view.chart, rows, { height: 340, title, note: [disputeOf(view), ...notes].join(" "), stays: true });
}
