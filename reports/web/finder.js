// Finding a population by its name, another of its names, its code or its region. The rules are name_matching.py's.
const MOST_FOUND = 8;
const FIT_BY_REGION = 5;
const SHORTEST_INSIDE = 3;

function simplified(text) {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/\bst\./g, "st ").replaceAll("&", " and ").replace(/[.'’]/g, "");
  return (plain.match(/[\p{L}\p{N}]+/gu) ?? []).filter((word) => word !== "the").map((word) => (word === "st" ? "saint" : word)).join(" ");
}

// How well a typed text fits each population that it finds. The best and largest come first.
function matches(typed) {
  const wanted = simplified(typed);
  const startsAWord = (text) => ` ${text}`.includes(` ${wanted}`);
  const fitOf = (code, [names, codes, regions]) => (!wanted ? [typed.trim() === code] : [
    typed.trim() === code || names.includes(wanted),
    Boolean(names[0]?.startsWith(wanted)),
    codes.includes(wanted),
    names.some(startsAWord),
    wanted.length >= SHORTEST_INSIDE && names.some((name) => name.includes(wanted)),
    regions.some(startsAWord),
  ]).indexOf(true);
  const people = (code) => PLACES.get(code).people ?? 0;
  const fits = [...PLACES].map(([code, { terms }]) => [code, fitOf(code, terms)]).filter(([, fit]) => fit >= 0);
  return new Map(fits.sort(([a, fitOfA], [b, fitOfB]) => fitOfA - fitOfB || people(b) - people(a)));
}

const betterNamesake = (code, event) => ATLAS.namesakes[code]?.[Object.hasOwn(ATLAS.subjects, event) ? event : "birth"];

function found(typed) {
  const fits = matches(typed);
  // Of two that go by one name, the better measured comes first.
  const withBetter = [...fits.keys()].flatMap((code) => [code !== typed.trim() && betterNamesake(code, address.read().event), code]);
  return [...new Set(withBetter)].filter((code) => fits.has(code)).slice(0, MOST_FOUND);
}

function finder(id, choose) {
  const input = byId(id);
  const list = byId(`${id}-found`);
  let codes = [];
  let at = 0;
  const show = () => {
    list.replaceChildren(...codes.map((code, i) => {
      const item = element("li", { id: `${id}-${i}`, role: "option", ariaSelected: i === at }, PLACES.get(code).name);
      item.onmousedown = () => take(code);
      return item;
    }));
    const isOpen = document.activeElement === input && input.value.trim() !== "";
    if (isOpen && codes.length === 0) list.append(element("li", { className: "hint" }, "Nothing has that name."));
    list.hidden = !isOpen;
    input.ariaExpanded = isOpen;
    input.setAttribute("aria-activedescendant", codes.length ? `${id}-${at}` : "");
  };
  const search = () => {
    [codes, at] = [found(input.value), 0];
    show();
  };
  const take = (code) => {
    input.value = "";
    search();
    choose(code);
  };
  // The page starts it disabled: what is typed before this script arrives would be lost.
  Object.assign(input, { oninput: search, onfocus: search, onblur: show, disabled: false });
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (codes.length && event.key === "Enter") take(codes[at]);
    if (codes.length && step) {
      event.preventDefault();
      at = (at + step + codes.length) % codes.length;
      show();
    }
  };
}

function pageOf(code) {
  const { event, sex } = address.read();
  return ROOT + PLACES.get(code).page + (Object.hasOwn(ATLAS.subjects, event) ? address.of({ event, sex }) : "");
}

finder("search", (code) => (location.href = pageOf(code)));
