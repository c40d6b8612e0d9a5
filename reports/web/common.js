// Shared by every page. Text from the data is only ever set as text, never as HTML.
const byId = (id) => document.getElementById(id);
const ROOT = document.body.dataset.root;
const DATA = JSON.parse(byId("data")?.textContent ?? "{}");
const PLACES = new Map(ATLAS.places);
const OWN_CREDITS = new Map(ATLAS.ownCredits);
for (const subject of Object.values(ATLAS.subjects)) {
  Object.assign(subject.charts, JSON.parse(JSON.stringify(ATLAS.charts).replaceAll("{unit}", subject.unit)));
}

// Many offices share one source, so each population credits its own, and an office goes by its name.
function sourceOf({ source, population = DATA.code }) {
  const credit = OWN_CREDITS.get(population)?.[source] ?? ATLAS.sources[source].credit;
  return { credit, title: source === "office" ? credit : ATLAS.sources[source].title };
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

class LoadError extends Error {}

// Data come as scripts that call `received`, since a page that was opened from a folder may not fetch.
const arrived = new Map();
const loading = new Map();
const received = (path, data) => arrived.set(path, data);

// A file that was cut off, or a web page in its place, loads without having its effect.
function load(path, hasArrived = () => arrived.has(path)) {
  if (!loading.has(path)) {
    loading.set(path, new Promise((resolve, reject) => {
      const settle = () => {
        if (hasArrived()) return resolve(arrived.get(path));
        loading.delete(path);
        reject(new LoadError(`${path} did not load`));
      };
      document.head.append(element("script", { src: `${ROOT}${path}?${ATLAS.version}`, onload: settle, onerror: settle }));
    }));
  }
  return loading.get(path);
}

// An object of columns, as a list of rows.
function rowsOf(columns = {}) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]])));
}

// The whole view lives in the address, as #death?sex=male&year=1990.
const address = {
  read() {
    const [event, query] = location.hash.slice(1).split("?");
    return { ...Object.fromEntries(new URLSearchParams(query)), event };
  },
  of({ event, ...rest }) {
    const query = new URLSearchParams(Object.entries(rest).filter(([, value]) => value != null && value !== ""));
    return `#${event}${query.size ? `?${query}` : ""}`;
  },
};

// While a view loads, the last one's figures fade. If it fails, they are hidden, and a message says so.
let awaitedView;
async function showOrExplain(view, show) {
  const [main, problem] = [document.querySelector("main"), byId("problem")];
  awaitedView = view;
  [main.className, problem.hidden] = ["loading", true];
  try {
    await show();
    if (awaitedView === view) main.className = "";
  } catch (error) {
    if (awaitedView === view) {
      [main.className, problem.hidden] = ["failed", false];
      const retry = element("button", { type: "button", onclick: () => showOrExplain(view, show) }, "Try again");
      problem.replaceChildren(`These figures cannot be shown: ${error.message}. `, retry);
    }
    if (!(error instanceof LoadError)) throw error;
  }
}

// Calls `show` now and whenever the view changes. It gets the view, with its event and sex among those of the page.
function follow(show) {
  const events = Object.keys(ATLAS.subjects).filter((event) => DATA.series.some((series) => series.event === event));
  let view;
  let pending;
  const update = (asked, isFromLink = false) => {
    const event = events.includes(asked.event) ? asked.event : events[0];
    const subject = ATLAS.subjects[event];
    const sexes = Object.keys(subject.sexes).filter((sex) => DATA.series.some((s) => s.event === event && s.sex === sex));
    const sex = [asked.sex, subject.usualSex, sexes[0]].find((name) => sexes.includes(name));
    view = { ...asked, event, sex: sexes.length > 1 && asked.sex === sex ? sex : null };
    tabs("events", events.map((name) => [name, ATLAS.subjects[name].title]), event, (name) => change({ event: name, compare: view.compare }, true));
    options("sex", sexes.map((name) => [name, capital(subject.sexes[name])]), sex, (name) => change({ sex: name }));
    byId("sex").hidden = event.endsWith("birth") || event === "divorce";
    Object.assign(byId("caveat"), { textContent: subject.caveat, hidden: false });
    showOrExplain(view, () => show({ ...view, sex, subject, whose: subject.sexes[sex], isFromLink }, change));
  };
  const change = (changes, anew = false) => {
    update({ ...(anew ? {} : view), ...changes });
    // Browsers limit how often the address may change, and a slider moves fast.
    const write = () => history.replaceState(null, "", address.of(view));
    if (!pending) write();
    clearTimeout(pending);
    pending = setTimeout(() => (write(), (pending = null)), 150);
  };
  if (events.length === 0) return;
  addEventListener("hashchange", () => byId(location.hash.slice(1)) || update(address.read(), true));
  update(address.read(), true);
}

// The buttons stay the same from view to view, so that the keyboard keeps its place.
function tabs(id, choices, chosen, choose) {
  const group = byId(id);
  if (group.children.length === 0) group.append(...choices.map(() => element("button", { type: "button" })));
  choices.forEach(([value, label], i) => {
    group.children[i].textContent = label;
    group.children[i].setAttribute("aria-pressed", value === chosen);
    group.children[i].onclick = () => choose(value);
  });
}

function options(id, choices, chosen, choose) {
  const select = byId(id);
  select.replaceChildren(...choices.map(([value, label]) => new Option(label, value, false, value === chosen)));
  select.onchange = () => choose(select.value);
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const titleOf = ({ subject, whose }, what = subject.measure) => [what, whose].filter(Boolean).join(", ");

function shown(number, digits, signed = false) {
  if (number == null) return "";
  const text = Math.abs(number).toFixed(digits);
  return Number(text) === 0 ? text : `${number < 0 ? "−" : signed ? "+" : ""}${text}`;
}

const rangeOf = ({ low, high }, digits) => (low == null ? "" : `${shown(low, digits)} to ${shown(high, digits)}`);

// From the share who become mothers to the percentage who do not.
function asChildless(row) {
  const rest = (share) => (share == null ? null : Number((100 - 100 * share).toFixed(2)));
  return { ...row, value: rest(row.value), low: rest(row.high), high: rest(row.low) };
}

const whyPoor = (flags) => Object.entries(ATLAS.whyPoor).find(([name]) => flags.split(",").includes(name))?.[1];
const NEEDS_MORE_YEARS = "the adjustment needs more years around it than the data have";
const cohortInWords = ({ event, cohort }) => `${event === "divorce" ? "married" : "born"} in ${cohort}`;

// Such a range says nothing of the method's own error.
const isOfChance = (row) => row.low != null && (row.method === "bongaarts_feeney" || row.quality === "poor");

function spans(years) {
  const starts = years.filter((year, i) => years[i - 1] !== year - 1);
  const ends = years.filter((year, i) => years[i + 1] !== year + 1);
  return starts.map((start, i) => (start === ends[i] ? start : `${start}–${ends[i]}`)).join(", ");
}
