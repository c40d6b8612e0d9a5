// Choosing and subtracting the rows of the table `timing`, as demography/decomposition does. A test holds the two equal.
const USUAL_WINDOW_YEARS = 3;

// Series whose years stand in lists, as a row for each year.
const yearsOfSeries = (columns) => rowsOf(columns).flatMap((series) => {
  const lists = Object.entries(series).filter(([, value]) => Array.isArray(value));
  return rowsOf(Object.fromEntries(lists)).map((row) => ({ ...series, ...row }));
});

const isAlike = (a, b) => ["source", "method", "window_years"].every((key) => a[key] === b[key]);

// The best method that both years have in one source; then the usual window; then the best source.
function bestEnds(candidates, from, to) {
  const later = candidates.filter((row) => row.year === to);
  const pairs = candidates.filter((row) => row.year === from).flatMap((a) => later.filter((b) => isAlike(a, b)).map((b) => [a, b]));
  const preference = (pair) => Math.max(...pair.map((row) => row.preference));
  const isUnusual = ([row]) => row.window_years !== (to - from < USUAL_WINDOW_YEARS || row.adjusted == null ? 1 : USUAL_WINDOW_YEARS);
  return pairs.sort((p, q) => preference(p) - preference(q) || isUnusual(p) - isUnusual(q)
    || p[0].source_rank - q[0].source_rank || p[0].source.localeCompare(q[0].source))[0];
}

// The rows of another method for the same source, years and window, or nothing unless both ends have one.
function rowsBeside(ends, rows, method) {
  const found = ends.map((end) => rows.find((row) => row.year === end.year && isAlike(row, { ...end, method })));
  return found.every(Boolean) ? found : null;
}

function timingOf([before, after]) {
  const change = after.observed - before.observed;
  const quantum = before.adjusted == null ? null : after.adjusted - before.adjusted;
  const margin = before.margin == null ? null : Math.hypot(before.margin, after.margin);
  return { change, quantum, timing: quantum == null ? null : change - quantum, margin };
}

// Null unless it lies between 0 and 1, and the change is clear of zero.
function shareOf({ change, timing, margin }, digits) {
  const isClear = Math.abs(change) > Math.max(margin ?? 0, 5 * 10 ** -digits);
  return isClear && timing / change >= 0 && timing / change <= 1 ? timing / change : null;
}

function byBirthOrder(ends, orders, method) {
  return [...new Set(orders.map((row) => row.birth_order))].sort().flatMap((part) => {
    const own = rowsBeside(ends, orders.filter((row) => row.birth_order === part), method);
    return own ? [{ part, ...timingOf(own) }] : [];
  });
}

// The mean over the pairs of years in the two windows. For life expectancy, by Arriaga's method in both directions.
function byAge(ends, { rate, lx, ex }) {
  const { source, window_years: window } = ends[0];
  const groups = Object.keys(rate ?? ex ?? {}).filter((name) => !["source", "year"].includes(name));
  const offsets = Array.from({ length: window }, (_, i) => i - (window - 1) / 2);
  const inWindows = (columns) => {
    const rows = rowsOf(columns).filter((row) => row.source === source);
    return offsets.map((offset) => ends.map((end) => rows.find((row) => row.year === end.year + offset)));
  };
  const pairs = inWindows(rate ?? ex);
  if (!pairs.flat().every(Boolean)) return [];
  const survivors = inWindows(lx);
  const difference = (i, group) => pairs[i][1][group] - pairs[i][0][group];
  const fromAge = (i, group) => (group ? ((survivors[i][0][group] + survivors[i][1][group]) / 2) * difference(i, group) : 0);
  return groups.flatMap((part, at) => {
    const parts = pairs.map((_, i) => (rate ? difference(i, part) : fromAge(i, part) - fromAge(i, groups[at + 1])));
    return pairs.flat().some((row) => row[part] != null) ? [{ part, change: parts.reduce((a, b) => a + b) / window }] : [];
  });
}
