function rateCells(view) {
  const firstAge = ATLAS.subjects[view.event].firstAge;
  return view.rates.flatMap(({ year, rates }) =>
    rates.split(",").flatMap((rate, i) => (rate ? [{ year, age: firstAge + i, rate: Number(rate) }] : [])));
}

function showView(view) {
  const { event, population, source, variant } = view;
  const labels = { population, source, variant };
  byId("sentence").textContent = view.sentence;
  byId("credit").textContent = `Data: ${view.credit}.`;
  byId("lines").querySelector("h2").textContent = ATLAS.subjects[event].measure;
  byId("flags").hidden = view.flags.length === 0;
  byId("flags").querySelector("dl").replaceChildren(
    ...view.flags.flatMap((flag) => [element("dt", flag.name), element("dd", `${flag.meaning} (${flag.years})`)]));
  draw("lines", event, view.lines, 340, labels);
  draw("orders", event, view.orders, 280, labels);
  draw("rates", event, rateCells(view), 260, labels);
  draw("scores", event, view.scores, 30 * view.scores.length, labels);
}

eventTabs((event, views) => {
  const select = byId("view");
  select.replaceChildren(...views.map((view, i) => new Option(view.label, i)));
  select.onchange = () => showView(views[select.value]);
  showView(views[0]);
});
