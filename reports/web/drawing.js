// Drawing Vega-Lite charts in cards.
const drawn = new Map();
// Level 1 logs errors only: Vega warns about each layer that a population has no data for.
const EMBEDDING = { actions: false, logLevel: 1 };
const loadVega = () => load("site/vega.js", () => typeof vegaEmbed === "function");

// Draws `rows` in the card `id`, which hides if there are none, unless it `stays`. Each row names its source, for the credit.
// The `note` goes into a saved picture.
function draw(id, chart, rows, { height, title, note = "", stays = false }) {
  const card = byId(id);
  const frame = card.querySelector(".chart");
  const spec = (more) => structuredClone({ ...chart, datasets: { rows }, height, ...more });
  const mine = (drawn.get(id) ?? Promise.resolve()).then(async (embedded) => {
    if (drawn.get(id) !== mine) return embedded;
    try {
      await loadVega();
    } catch {
      frame.replaceChildren(element("p", { className: "hint" }, "The chart library, site/vega.js, did not load. The figures can still be saved as CSV."));
      return null;
    }
    embedded?.finalize();
    if (card.hidden || frame.hidden) return null;
    const fitted = spec({ width: "container", autosize: { type: "fit-x", contains: "padding" } });
    if (frame.clientWidth < 620) {
      Object.assign(fitted.config.legend, { columns: 2, labelLimit: 130, labelFontSize: 11, columnPadding: 4 });
      fitted.config.axis.labelLimit = 150;
    }
    return vegaEmbed(frame, fitted, { ...EMBEDDING, renderer: id === "rates" ? "canvas" : "svg" });
  });
  drawn.set(id, mine);
  card.hidden = rows.length === 0 && !stays;
  frame.hidden = rows.length === 0;
  frame.style.minHeight = `${height + 40}px`;
  card.querySelector(".download").onclick = () => saveCsv(title, rows);
  card.querySelector(".picture").onclick = async () => {
    await loadVega();
    const subtitle = [card.querySelector(".hint").textContent, note, creditOf(rows)].flatMap((text) => wrapped(text, 135));
    const picture = await vegaEmbed(element("div"), spec({ title: { text: title, subtitle }, width: 760, padding: 16 }), EMBEDDING);
    save(title, "png", await picture.view.toImageURL("png", 2));
    picture.finalize();
  };
}
