// The front page: one year of `headline`, or one cohort of `headline_cohort`, as a map and a table; and some
// populations over time. `time` names the field of a row, and of the address, that the slider moves.
const MEASURES = {
  observed: { label: "Observed", inWords: "as observed", field: "observed", time: "year" },
  adjusted: { label: "Adjusted", inWords: "adjusted for timing", field: "adjusted", time: "year" },
  gap: { label: "Gap", inWords: "observed minus adjusted", field: "gap", time: "year" },
  age: { label: "Mean age", inWords: "as observed", field: "mean_age", time: "year" },
  cohort: { label: "Cohorts", inWords: "what it came to", field: "value", time: "cohort" },
};
const SMALL_COUNTRY = 300000;
const NEAREST_YEARS = [-1, 1, -2, 2, -3, 3];
const unpacked = new Map();
let latestView;

const hasFlag = (row, flag) => row.flags.split(",").includes(flag);
const isObserved = (field) => field === "observed" || field === "mean_age";
const peopleIn = (code) => PLACES.get(code).people;
const isSmall = (row) => peopleIn(row.population) < SMALL_COUNTRY && peopleIn(row.population) != null && !ATLAS.ownSources.includes(row.source);
const isReal = (row) => !hasFlag(row, "synthetic");

function isSoft(row, field) {
  if (hasFlag(row, "modelled")) return true;
  if (row.cohort != null) return row.low != null || hasFlag(row, "not_extinct") || (row.event.endsWith("birth") && row.observed_to_age < 45);
  return !isObserved(field) && !ATLAS.measured.includes(row.method);
}

// A poor adjustment seldom spoils the observed figure.
const isPoor = (row, field) =>
  isObserved(field) ? ATLAS.subjects[row.event].spoilsObserved.some((flag) => hasFlag(row, flag)) : row.quality === "poor";

// What may be ranked, coloured or drawn.
const soundValue = (row, field) => (isPoor(row, field) ? null : row[field]);

const whenInWords = (row) => (row.cohort == null ? row.year : cohortInWords(row));
const headingOf = (view) => titleOf(view, view.heading);
const isAdjusted = ({ measure }) => measure === "adjusted" || measure === "gap";
const disputeOf = (view) => (isAdjusted(view) ? view.subject.dispute : "");
const seenToOf = ({ event }) => (event === "divorce" ? "Observed up to year" : "Observed up to age");

function whyUnusable(row) {
  const isTooHigh = row.event === "birth" && row.adjusted == null && row.observed > ATLAS.noEstimateAbove;
  if (isTooHigh) return "at such high fertility the adjustment needs birth orders, which are not known";
  return whyPoor(row.flags) ?? (row.quality === "poor" ? "it carries a warning" : NEEDS_MORE_YEARS);
}

// Why a year has no adjusted figure to quote, and what its population's latest cohort came to.
function insteadOfAdjusted(row, view) {
  const cohort = view.latestCohorts.get(row.population);
  const reason = `No usable adjusted figure: ${whyUnusable(row)}.`;
  if (!cohort) return [reason];
  const { heading, field, digits } = facetOf(view, "cohort");
  const about = [cohortInWords(cohort), isSoft(cohort, field) && "estimated"].filter(Boolean).join(", ");
  return [reason, `${heading}, ${about}: ${shown(cohort[field], digits)}${cohort.low == null ? "" : ` (${rangeOf(cohort, digits)})`}.`];
}

// What a measure of an event is called, and how it is drawn. For first births, cohorts are shown by who has none.
function facetOf({ event, subject }, measure) {
  const usual = { ...MEASURES[measure], digits: subject.digits };
  if (measure === "age") return { ...usual, heading: subject.meanAge, digits: 1, chart: subject.charts.ages };
  if (measure !== "cohort") return { ...usual, heading: subject.measure, chart: subject.charts.groups, turnsAt: subject.turnsAt };
  if (event !== "first_birth") return { ...usual, heading: subject.ofCohorts, chart: subject.charts.cohortGroups, turnsAt: subject.turnsAt };
  return { ...usual, label: "Childless", field: "childless", heading: "Women who stay childless (%)", digits: 1, chart: subject.charts.childlessGroups };
}

function unpack({ units, labels, kinds, series }, { event, sex, time, measure }) {
  return series.flatMap(([population, starts, times, changes, widenings, steps, numbers]) => {
    let [when, base, below] = [0, 0, 0];
    return changes.map((change, i) => {
      const [label, further, gapRemainder] = kinds[numbers[i]];
      const [detail, source, quality, flags] = labels[label];
      [when, base, below] = [times[starts.indexOf(i)] ?? when + 1, base + change, below + widenings[i]];
      const near = (offset) => (steps[i] == null ? null : (base + steps[i] + offset) / units);
      const range = further == null ? { low: null, high: null } : { low: near(-below), high: near(below + further) };
      const { value, ...ofCohort } = event === "first_birth" ? asChildless({ value: near(0), ...range }) : { value: near(0), ...range };
      const figures = time === "cohort"
        ? { cohort: when, [event === "first_birth" ? "childless" : "value"]: value, ...ofCohort, observed_to_age: detail }
        : measure === "age" ? { year: when, mean_age: base / units, method: detail }
        : { year: when, observed: base / units, adjusted: near(0), ...range, gap: steps[i] == null ? null : (gapRemainder - steps[i]) / units, method: detail };
      return { population, name: PLACES.get(population).name, event, sex, ...figures, source, quality, flags };
    });
  });
}

function grouped(rows, name) {
  const groups = new Map();
  for (const row of rows) groups.get(row[name])?.push(row) ?? groups.set(row[name], [row]);
  return groups;
}

async function figuresOf(view) {
  const path = `site/headline.${view.event}.${view.sex}${{ cohort: ".cohort", age: ".age" }[view.measure] ?? ""}.js`;
  const packed = await load(path);
  if (!unpacked.has(path)) {
    const rows = unpack(packed, view);
    const cohorts = packed.latestCohorts ? unpack(packed.latestCohorts, { ...view, time: "cohort" }) : [];
    const latestCohorts = new Map(cohorts.map((row) => [row.population, row]));
    unpacked.set(path, { byTime: grouped(rows, view.time), byPopulation: grouped(rows, "population"), latestCohorts });
  }
  return unpacked.get(path);
}

// The latest year, or cohort, in which nearly as many large populations as ever have a figure that is neither poor
// nor provisional. A modelled series' last year counts as provisional, since its mean age is the model's own.
function usualTime(byTime, { event, time }) {
  const last = Math.max(...[...byTime].filter(([, rows]) => rows.some(isReal)).map(([when]) => when));
  const isProvisional = (row) => row.method.includes("provisional") || (event === "birth" && row.year === last);
  const isFinal = (row) => row.quality !== "poor" && !isSmall(row) && (time === "cohort" || (row.method && !isProvisional(row)));
  const counts = [...byTime].map(([when, rows]) => [when, rows.filter(isFinal).length]);
  const most = Math.max(...counts.map(([, count]) => count));
  return Math.max(...counts.filter(([, count]) => count >= (time === "cohort" ? 0.9 : 0.85) * most).map(([when]) => when));
}

// For the map: a population that has no figure in this year takes its nearest that is not poor.
function withNearest(rows, byTime, when, { field }) {
  const shown = new Map(rows.map((row) => [row.population, row]));
  for (const row of NEAREST_YEARS.flatMap((years) => byTime.get(when + years) ?? [])) {
    if (shown.get(row.population)?.[field] == null && soundValue(row, field) != null) shown.set(row.population, { ...row, is_nearest: true });
  }
  return [...shown.values()];
}

byId("childlessness").hidden = !DATA.series.some(({ event, cohorts }) => event === "first_birth" && cohorts);

follow(async (asked, change) => {
  latestView = asked;
  const has = DATA.series.find(({ event, sex }) => event === asked.event && sex === asked.sex);
  const offered = Object.keys(MEASURES).filter((name) => ({ cohort: has.cohorts, age: has.ages }[name] ?? has.years));
  const measure = [asked.measure, "adjusted", "cohort"].find((name) => offered.includes(name));
  const facet = facetOf(asked, measure);
  const { time } = facet;
  tabs("measures", Object.keys(MEASURES).map((name) => [name, facetOf(asked, name).label]), measure, (name) => change({ measure: name }));
  Object.keys(MEASURES).forEach((name, i) => (byId("measures").children[i].disabled = !offered.includes(name)));
  const { byTime, byPopulation, latestCohorts } = await figuresOf({ ...asked, time, measure });
  const hasMap = [...byPopulation.keys()].some((code) => PLACES.get(code).iso3);
  const outlines = hasMap && (await load("site/outlines.js"));
  if (latestView !== asked) return;
  const [min, max] = [Math.min(...byTime.keys()), Math.max(...byTime.keys())];
  const when = Math.max(min, Math.min(max, Number.parseInt(asked[time]) || usualTime(byTime, { ...asked, time })));
  const view = { ...asked, ...facet, measure, latestCohorts, when: whenInWords({ event: asked.event, [time]: when }) };
  const rows = byTime.get(when) ?? [];
  Object.assign(byId("year"), { min, max, value: when, ariaLabel: capital(time), oninput: ({ target }) => change({ [time]: target.value }) });
  byId("year").parentElement.hidden = false;
  byId("year-shown").textContent = when;
  byId("caveat").hidden = time === "cohort" || measure === "age";
  byId("map").hidden = !hasMap;
  if (hasMap) showMap(view, time === "year" ? withNearest(rows, byTime, when, view) : rows, outlines, change);
  showRanking(view, rows, change);
  showComparison(view, byPopulation, change);
});
