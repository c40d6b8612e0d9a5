// A population's page. It opens on the headline, which is in the page; each source's view is a file of its own.
const NAME = PLACES.get(DATA.code).name;
const BEST = "best";
let latestView;
let shownSeries;

// For deaths, a cohort among years is interpolated between two real ones.
function dateOf({ cohort, year }, event) {
  if (cohort == null) return year;
  return event === "death" && year !== cohort ? `born about ${cohort}` : cohortInWords({ event, cohort });
}

function withTips(rows, { event, subject }, digits = subject.digits) {
  return rows.map((row) => {
    const range = rangeOf(row, digits);
    const figure = `${row.group ?? row.series}, ${dateOf(row, event)}: ${shown(row.value, digits)}${range && ` (${range}${isOfChance(row) ? ", by chance alone" : ""})`}.`;
    const about = [subject.methods[row.method], row.quality && `quality: ${row.quality}`].filter(Boolean).join(", ");
    const warnings = row.warnings?.split(",").map((flag) => ATLAS.flags[flag]) ?? [];
    return { ...row, tip: [figure, about && `${about}.`, ...warnings].filter(Boolean).join(" ") };
  });
}

function rateCells(view, years) {
  return years.flatMap(({ year, rates }) =>
    rates.split(",").flatMap((rate, i) => (rate ? [{ year, age: view.subject.firstAge + i, rate: Number(rate) }] : [])));
}

function showLines(view, series, rows) {
  const yearsOf = (name, value) => spans([...new Set(rows.filter((row) => row[name] === value).map((row) => row.year))].sort((a, b) => a - b));
  const named = (name, words) => [...new Set(rows.map((row) => row[name]))].filter(Boolean).map((value) => `${words(value)} (${yearsOf(name, value)})`);
  const methods = named("method", (method) => view.subject.methods[method]);
  byId("sentence").textContent = series.sentence;
  byId("lines").querySelector("h2").textContent = titleOf(view);
  byId("origins").textContent = `Data: ${named("source", (source) => sourceOf({ source }).credit).join("; ")}.`
    + (methods.length ? ` Method: ${methods.join("; ")}.` : "");
  const flags = rowsOf(series.flags);
  byId("flags").hidden = flags.length === 0;
  byId("flags").querySelector("dl").replaceChildren(...flags.flatMap(({ flag, years }) =>
    [element("dt", {}, spans(years)), element("dd", {}, `${ATLAS.flags[flag]} `, element("code", {}, flag))]));
}

function showNamesake(view) {
  const code = betterNamesake(DATA.code, view.event);
  byId("namesake").hidden = !code;
  if (code) byId("namesake").replaceChildren("For the latest measured figures, see ", element("a", { href: ROOT + PLACES.get(code).page + address.of({ event: view.event }) }, PLACES.get(code).name), ".");
}

function showDetails(view, own, byCohort, drawRows) {
  const { charts } = view.subject;
  const orders = rowsOf(own.birth_orders).flatMap(({ year, order, observed, adjusted }) =>
    [["Observed", observed], ["Tempo-adjusted", adjusted]].filter(([, value]) => value != null)
      .map(([series, value]) => ({ year, group: `Order ${order}`, series, value, dashed: series !== "Observed" })));
  const isOfChildless = view.event === "first_birth";
  const cohorts = byCohort.map((row) => ({ ...(isOfChildless ? asChildless(row) : row), year: row.cohort }));
  const ages = rowsOf(own.mean_ages).map((row) => ({ ...row, dashed: row.series !== "Observed" }));
  const scores = rowsOf(own.scores);
  const hints = {
    birth: "By year of birth. Those still having children are estimated, with a 90% range.",
    first_birth: "By year of birth. Those still having children are estimated, with a 90% range.",
    divorce: "By year of marriage.",
    death: "Life expectancy by year of birth. For those who have not all died yet, the oldest ages are estimated.",
  };
  const credits = [...new Set(cohorts.map((row) => row.source))].filter(Boolean).map((source) => sourceOf({ source }).title);
  byId("cohorts").querySelector(".hint").textContent = (hints[view.event] ?? "By year of birth.")
    + (cohorts.some((row) => row.warnings) ? " × marks a poor figure." : "") + (credits.length ? ` Data: ${credits.join("; ")}.` : "");
  byId("scores").querySelector(".hint").textContent = `How far each method was from ${view.event === "death" ? "how long cohorts lived after 30" : "what cohorts went on to do"}.`
    + " The black mark is the unadjusted figure's error on the same cohorts.";
  byId("ages").querySelector("h2").textContent = view.event === "divorce" ? "Mean duration of marriage" : "Mean age";
  drawRows("adults", charts.series, withTips(rowsOf(own.adults), view), 300);
  byId("cohorts").querySelector("h2").textContent = isOfChildless ? "How many stay childless" : "What each cohort came to";
  drawRows("cohorts", charts.childless ?? charts.series, withTips(cohorts, view, isOfChildless ? 1 : undefined), 240);
  drawRows("ages", charts.ages, withTips(ages, view), 240);
  drawRows("orders", charts.groups, withTips(orders, view), 280);
  drawRows("rates", charts.rates, rateCells(view, rowsOf(own.rates)), 260);
  drawRows("scores", charts.scores, scores, 30 * scores.length);
}

// Divorces have a series for each window, and the usual one comes first.
function chosenSeries(view, change) {
  const windows = DATA.series.filter(({ event, sex }) => event === view.event && sex === view.sex);
  const series = windows.find(({ within }) => within === Number(view.within)) ?? windows[0];
  const choices = [...windows].sort((a, b) => a.within - b.within).map(({ within, whose }) => [within, capital(whose)]);
  options("within", choices, series.within, (within) => change({ within }));
  byId("within").hidden = !series.within;
  return series;
}

follow(async (asked, change) => {
  const series = chosenSeries(asked, change);
  const view = { ...asked, whose: series.whose };
  latestView = view;
  showNamesake(view);
  if (byId("first-births")) byId("first-births").hidden = !view.event.endsWith("birth") || Boolean(view.source && view.source !== BEST);
  const sources = series.sources.map(([source]) => source);
  const chosen = sources.includes(view.source) && sources.length > 1 ? view.source : BEST;
  const source = chosen === BEST ? sources[0] : chosen;
  const choices = series.sources.map(([name, first, last]) =>
    [name, `${sourceOf({ source: name }).title}, ${first == null ? "cohorts alone" : `${first}–${last}`}`]);
  options("source", sources.length > 1 ? [[BEST, "Best source for each year"], ...choices] : choices, chosen, (name) => change({ source: name }));
  const labels = { population: DATA.code, event: view.event, sex: view.sex, ...(series.within && { within_years: series.within }), source };
  const labelled = (rows) => rows.map((row) => ({ ...labels, ...row }));
  const drawRows = (id, chart, rows, height) => {
    const heading = byId(id).querySelector("h2").textContent.toLowerCase();
    const note = ["lines", "adults"].includes(id) ? view.subject.dispute : "";
    draw(id, chart, labelled(rows), { height, note, title: `${NAME}: ${id === "lines" ? heading : titleOf(view, heading)}` });
  };
  const drawLines = (shown, cohorts) => {
    const rows = labelled(rowsOf(shown.lines));
    showLines(view, shown, rows);
    const placed = rows.length ? cohorts.filter((row) => row.year != null) : [];
    drawRows("lines", view.subject.charts.series, withTips([...rows, ...placed], view), 340);
  };
  const key = [view.event, view.sex, series.within, chosen].join();
  if (key !== shownSeries) shownSeries = null;
  // The headline is in the page itself, so it stays right even if no other file loads.
  for (const id of ["sentence", "lines", "flags"]) byId(id).classList.toggle("current", chosen === BEST);
  if (!shownSeries && chosen === BEST) {
    drawLines(series, []);
    await drawn.get("lines");
  }
  const loadView = (of) => {
    const name = [view.event, view.sex, of, series.within !== ATLAS.usualWindow && series.within, "js"].filter(Boolean);
    return load(PLACES.get(DATA.code).page.replace(/html$/, name.join(".")));
  };
  const [own, changes] = await Promise.all([loadView(source), series.changes ? loadView("change") : {}]);
  if (latestView !== view) return;
  if (!shownSeries) {
    const shown = chosen === BEST ? series : own;
    const cohorts = rowsOf(shown.cohorts).map((row) => ({ cohort: row.step, ...row }));
    drawLines(shown, view.event === "death" ? rowsOf(own.lagged_cohorts) : cohorts);
    const { title, credit } = sourceOf({ source });
    const amongSeveral = sources.length > 1 ? `The charts below are from one source, ${title}${chosen === BEST && series.cohorts.step ? ", but for the cohorts" : ""}.` : "";
    byId("details-from").textContent = own.lines ? amongSeveral : `Data: ${credit}.`;
    showDetails(view, own, cohorts, drawRows);
  }
  shownSeries = key;
  byId("caveat").hidden = byId("lines").hidden;
  showChange(view, changes, chosen === BEST ? null : chosen, labelled, change);
});
