// How much of the change between two years is timing: the change in the gap. The rest is that in the adjusted figure.
const USUAL_START = 2010;

function partsOf(group, before, after, { subject }) {
  const rest = after.adjusted - before.adjusted;
  const timing = after.observed - before.observed - rest;
  return [["Timing", timing], ["The rest", rest]].map(([part, value]) =>
    ({ group, part, value: Number(value.toFixed(4)), tip: `${group}, ${part.toLowerCase()}: ${shown(value, subject.digits, true)}` }));
}

function timingInWords(from, to, [timing, rest], isEstimate, { subject: { digits, unit, measure } }) {
  const whole = timing.value + rest.value;
  const amount = (value) => shown(Math.abs(value), digits);
  const opening = `From ${from} to ${to}, ${measure.startsWith("Total") ? "the " : ""}${measure.toLowerCase()}`;
  const change = Number(amount(whole)) ? `${whole < 0 ? "fell" : "rose"} by ${amount(whole)} ${unit}` : "hardly changed";
  const without = `Without timing it would have ${rest.value < 0 ? "fallen" : "risen"} by ${amount(rest.value)}.`;
  const share = timing.value / whole;
  const words = Number(amount(whole)) && share > 0 && share <= 1 ? `Timing makes up ${Math.round(100 * share)}% of that. ` : "";
  return `${opening} ${change}. ${words}${without}${isEstimate ? " This rests on estimated or modelled figures." : ""}`;
}

function showTiming(view, lines, orders, labelled, change) {
  const observed = new Map(lines.filter((row) => !row.method).map((row) => [row.year, row.value]));
  const adjusted = new Map(lines.filter((row) => row.method).map((row) => [row.year, row]));
  const years = [...adjusted.keys()].sort((a, b) => a - b);
  const among = (asked, usual) => (years.includes(Number(asked)) ? Number(asked) : usual);
  const end = among(view.to, years.findLast((year) => !adjusted.get(year).method.includes("provisional")) ?? years.at(-1));
  const start = among(view.from, years.findLast((year) => year <= Math.min(USUAL_START, end - 5)) ?? years[0]);
  const [from, to] = [Math.min(start, end), Math.max(start, end)];
  let rows = [];
  if (years.length > 1) {
    const ends = [from, to].map((year) => ({ observed: observed.get(year), adjusted: adjusted.get(year).value }));
    const byOrder = [...new Set(orders.map((row) => row.order))].flatMap((order) => {
      const pair = [from, to].map((year) => orders.find((row) => row.order === order && row.year === year));
      return pair.every((row) => row?.adjusted != null) ? partsOf(`Order ${order}`, ...pair, view) : [];
    });
    const isEstimate = [from, to].some((year) => adjusted.get(year).series !== "Tempo-adjusted");
    const warned = [...new Set([from, to])].filter((year) => adjusted.get(year).warnings);
    rows = [...partsOf(`All ${view.subject.title.toLowerCase()}`, ...ends, view), ...byOrder];
    byId("timing-sentence").textContent = timingInWords(from, to, rows, isEstimate, view)
      + (warned.length ? ` Mind the warning on ${warned.join(" and ")}.` : "");
    options("from", years.map((year) => [year, year]), from, (year) => change({ from: year, to }));
    options("to", years.map((year) => [year, year]), to, (year) => change({ from, to: year }));
  }
  const title = `${PLACES.get(DATA.code).name}: ${titleOf(view, `timing in the change from ${from} to ${to}`)}`;
  draw("timing", view.subject.charts.timing, labelled(rows.map((row) => ({ from, to, ...row }))), { height: 24 * rows.length, title });
}
