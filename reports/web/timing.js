// The cards that split the change between two years: by timing, by birth order and by age.
const USUAL_START = 2010;
const PANDEMICS = [[1918, 1920], [2020, 2023]];

const isPandemic = (year) => PANDEMICS.some(([first, last]) => year >= first && year <= last);
const yearsAveraged = ({ year, window_years: window }) => (window > 1 ? `${year - (window - 1) / 2}–${year + (window - 1) / 2}` : `${year}`);
const stored = (value) => Number(value.toFixed(5));

// Two years of one series: adjusted, final, with a mean and outside a pandemic, as far as there are such.
function usualYears(candidates) {
  const wishes = [(row) => row.adjusted != null, (row) => !isPandemic(row.year), (row) => !row.is_provisional, (row) => row.window_years > 1];
  const earlier = (rows, last) => rows.filter((row) => row.year < last.year && isAlike(row, last)).map((row) => row.year);
  let rows = candidates;
  for (const wish of wishes) {
    const fewer = rows.filter(wish);
    if (fewer.some((row) => earlier(fewer, row).length)) rows = fewer;
  }
  const last = rows.toSorted((a, b) => b.year - a.year || a.preference - b.preference).find((row) => earlier(rows, row).length);
  const years = last && earlier(rows, last);
  return last && [years.findLast((year) => year <= Math.min(USUAL_START, last.year - 5)) ?? years[0], last.year];
}

function whyNoTiming(ends, candidates) {
  const lacking = ends.filter((end) => !candidates.some((row) => row.year === end.year && row.source === end.source && row.adjusted != null));
  const reasonOf = (end) => whyPoor(end.why_unadjusted) ?? NEEDS_MORE_YEARS;
  const yearsWith = (reason) => lacking.filter((end) => reasonOf(end) === reason).map((end) => end.year);
  const reasons = [...new Set(lacking.map(reasonOf))].map((reason) => `in ${yearsWith(reason).join(" and ")}, ${reason}`);
  return `How much of that is timing cannot be said: ${reasons.join("; ") || "no one method can adjust both"}.`;
}

function timingInWords(split, { event, subject: { digits, events } }) {
  const { change, timing, quantum, margin } = split;
  const amount = (value) => shown(Math.abs(value), digits);
  const cause = `${event === "death" ? "By an adjustment that is disputed, changes" : "Changes"} in the timing of ${events}`;
  const within = margin == null ? "" : Math.abs(timing) <= margin
    ? ` (90% range: from lowering it by ${amount(timing - margin)} to raising it by ${amount(timing + margin)})`
    : ` (90% range: ${amount(Math.abs(timing) - margin)} to ${amount(Math.abs(timing) + margin)})`;
  if (!Number(amount(timing))) return `${cause} made next to no difference${within}.`;
  const share = shareOf(split, digits);
  const ofWhole = share == null ? "" : `, which is ${Math.round(100 * share)}% of the ${change < 0 ? "fall" : "rise"}`;
  const without = Number(amount(quantum)) ? `${quantum < 0 ? "fallen" : "risen"} by ${amount(quantum)}` : "hardly changed";
  return `${cause} ${timing < 0 ? "lowered" : "raised"} it by about ${amount(timing)}${within}${ofWhole}; without them it would have ${without}.`;
}

function changeInWords(ends, candidates, secondOpinions, view) {
  const { digits, unit, inSentence } = view.subject;
  const split = timingOf(ends);
  const size = shown(Math.abs(split.change), digits);
  const moved = Number(size) ? `${split.change < 0 ? "fell" : "rose"} by ${size} ${unit}` : "hardly changed";
  const [before, after] = ends.map((end) => `${shown(end.observed, digits)} in ${yearsAveraged(end)}`);
  const yearsWhere = (holds) => ends.filter(holds).map((end) => end.year).join(" and ");
  const [warned, inPandemic] = [yearsWhere((end) => end.warnings), yearsWhere((end) => isPandemic(end.year))];
  const second = rowsBeside(ends, secondOpinions, "tfrp");
  const ofTiming = split.timing == null ? [whyNoTiming(ends, candidates)] : [
    timingInWords(split, view),
    split.margin == null ? "There is no tested range for timing's part." : Math.abs(split.timing) <= split.margin && "Timing's part cannot be told from zero.",
    ends[0].method.startsWith("estimate") && "The split is an estimate.",
    ends.some((end) => end.is_provisional) && "The latest year's adjustment is provisional.",
    second && `A second method, TFRp*, puts timing's part at ${shown(timingOf(second).timing, digits, true)}.`,
  ];
  return [
    `From ${ends[0].year} to ${ends[1].year}, ${inSentence} ${moved}, from ${before} to ${after}.`,
    ...ofTiming,
    ATLAS.modelledSources.includes(ends[0].source) && "The figures are from the UN's model.",
    warned && `Mind the warning on ${warned}.`,
    inPandemic && `There was a pandemic in ${inPandemic}.`,
  ].filter(Boolean).join(" ");
}

function timingBars(group, { timing, quantum, margin }, digits) {
  return [["Timing", timing], ["The rest", quantum]].map(([part, value]) => ({
    group,
    part,
    value: stored(value),
    ...(margin != null && { low: stored(value - margin), high: stored(value + margin) }),
    tip: `${group}, ${part.toLowerCase()}: ${shown(value, digits, true)}`,
  }));
}

// The rows of the three cards.
function barsOf(ends, changes, { subject: { title, digits } }) {
  const [whole, orders, all] = [timingOf(ends), yearsOfSeries(changes.orders), `All ${title.toLowerCase()}`];
  const bar = (group, value) => ({ group, value: stored(value), tip: `${group}: ${shown(value, digits + 1, true)}` });
  const byOrder = byBirthOrder(ends, orders, "unadjusted").map(({ part, change }) => bar(`Order ${part}`, change));
  const other = byOrder.reduce((rest, { value }) => rest - value, whole.change);
  return {
    timing: whole.timing == null ? [bar(all, whole.change)] : [
      ...timingBars(all, whole, digits),
      ...byBirthOrder(ends, orders, ends[0].method).flatMap((split) => timingBars(`Order ${split.part}`, split, digits)),
    ],
    "change-orders": byOrder.length && Number(shown(Math.abs(other), digits + 1)) ? [...byOrder, bar("Other", other)] : byOrder,
    "change-ages": byAge(ends, changes).map(({ part, change }) => bar(part === "0-19" ? "Under 20" : part, change)),
  };
}

// `source` is null if any will do.
function showChange(view, changes, source, labelled, change) {
  const candidates = yearsOfSeries(changes.ends).filter((row) => !source || row.source === source);
  const years = [...new Set(candidates.map((row) => row.year))].sort((a, b) => a - b);
  const usual = usualYears(candidates);
  const asked = [view.from, view.to];
  const lacking = asked.filter((year) => year && !years.includes(Number(year)));
  const [from, to] = (usual ?? []).map((year, i) => (years.includes(Number(asked[i])) ? Number(asked[i]) : year)).sort((a, b) => a - b);
  const ends = from < to ? bestEnds(candidates, from, to) : null;
  options("from", years.map((year) => [year, year]), from, (year) => change({ from: year, to }));
  options("to", years.map((year) => [year, year]), to, (year) => change({ from, to: year }));
  byId("timing-sentence").textContent = [
    lacking.length && `There is no usable figure for ${lacking.join(" or ")}${source ? " in this source" : ""}, so other years are shown.`,
    ends ? changeInWords(ends, candidates, yearsOfSeries(changes.second_opinions), view)
      : from === to ? "Choose two different years." : `No one source has both ${from} and ${to}, and sources are never mixed.`,
  ].filter(Boolean).join(" ");
  byId("change-ages").querySelector("h2").textContent = `The change by ${view.event === "divorce" ? "years of marriage" : "age"}`;

  const bars = ends ? barsOf(ends, changes, view) : { timing: [], "change-orders": [], "change-ages": [] };
  const { source: used, method, window_years } = ends?.[0] ?? {};
  const window = window_years > 1 ? `${window_years}-year means` : "single years";
  for (const [id, rows] of Object.entries(bars)) {
    const isSplit = rows.some((row) => row.part);
    byId(id).querySelector(".hint").textContent = !ends ? "" : [
      `${capital(window)}: ${ends.map(yearsAveraged).join(" and ")}. Source: ${sourceOf({ source: used }).title}.`,
      isSplit && `Method: ${view.subject.methods[method]}.`,
      isSplit && view.event === "death" && "The adjustment is disputed.",
      rows.some((row) => row.low != null) && "A black line is a 90% range.",
    ].filter(Boolean).join(" ");
    const what = id === "timing" ? "timing in the change" : byId(id).querySelector("h2").textContent.toLowerCase();
    const title = `${PLACES.get(DATA.code).name}: ${titleOf(view, `${what} from ${from} to ${to}`)}, ${window}`;
    const saved = labelled(rows.map((row) => ({ source: used, from, to, method, window_years, ...row })));
    draw(id, view.subject.charts[isSplit ? "timing" : "parts"], saved, { height: (id === "timing" ? 24 : 20) * rows.length, title });
  }
  // The card stays while its years can be chosen.
  byId("timing").hidden = !usual;
  if (view.isFromLink && asked.some(Boolean)) Promise.all(drawn.values()).then(() => byId("timing").scrollIntoView());
}
