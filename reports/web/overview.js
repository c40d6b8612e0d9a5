const MOST_COMPARED = 7;

// The source is named only where two sources give the same population.
function nameOf(view, views) {
  const name = ATLAS.places[view.population].name;
  const twins = views.filter((other) => ATLAS.places[other.population].name === name);
  return twins.length > 1 ? `${name} (${view.source})` : name;
}

const isDoubtful = (view) => /burn_in|unstable/.test(view.latest.flags);

function showRanking(event, views) {
  const adjusted = views.filter((view) => view.latest);
  const rows = adjusted.map((view) => ({
    population: view.population,
    source: view.source,
    label: `${nameOf(view, adjusted)}, ${view.latest.year}${isDoubtful(view) ? "*" : ""}`,
    ...view.latest,
    page: `${ATLAS.places[view.population].page}#${event}`,
  }));
  rows.sort((a, b) => (event === "death" ? -1 : 1) * (a.tempo_effect - b.tempo_effect));
  byId("ranking-note").textContent = [
    event === "death" ? "This page adjusts by the Gompertz method, the one that short series allow." : "",
    rows.length < views.length ? `${views.length - rows.length} more series lack the inputs for an adjustment.` : "",
    adjusted.some(isDoubtful) ? "* A short or erratic series: the figure may be far off." : "",
  ].join(" ");
  draw("ranking", event, rows, 22 * rows.length, { variant: views[0].variant });
}

function showComparison(event, views, chosen) {
  const change = (next) => showComparison(event, views, next);
  const add = byId("add");
  const others = views.filter((view) => !chosen.includes(view));
  others.sort((a, b) => nameOf(a, views).localeCompare(nameOf(b, views)));
  add.replaceChildren(new Option("Add a population…", ""), ...others.map((view, i) => new Option(nameOf(view, views), i)));
  add.onchange = () => change([...chosen, others[add.value]].slice(-MOST_COMPARED));
  byId("chosen").replaceChildren(add, ...chosen.map((view) =>
    element("button", `${nameOf(view, views)} ×`, {
      type: "button",
      title: "Remove",
      disabled: chosen.length === 1,
      onclick: () => change(chosen.filter((other) => other !== view)),
    })));
  const rows = chosen.flatMap((view) =>
    Object.entries(view.lines).flatMap(([series, points]) =>
      points.map(([year, value]) =>
        ({ population: view.population, source: view.source, name: nameOf(view, chosen), series, year, value }))));
  draw("comparison", event, rows, 340, { variant: views[0].variant });
}

eventTabs((event, views) => {
  const select = byId("variant");
  const variants = [...new Set(views.map((view) => view.variant))];
  const usual = ATLAS.subjects[event].usualVariant;
  select.replaceChildren(...variants.map((variant) => new Option(DATA.variants[variant], variant, false, variant === usual)));
  select.hidden = event === "birth";
  select.onchange = () => {
    const shown = views.filter((view) => view.variant === select.value);
    const longest = shown.toSorted((a, b) => b.lines["Tempo-adjusted"].length - a.lines["Tempo-adjusted"].length);
    showRanking(event, shown);
    showComparison(event, shown, longest.slice(0, 2));
  };
  select.onchange();
});
