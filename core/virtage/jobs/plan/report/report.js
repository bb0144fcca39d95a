// Sorts, filters and searches the tables, and shows one asset. Text only ever enters as text.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const PAGE = 25, SEARCH_FROM = 9, DAY = 86400000;
const collator = new Intl.Collator(undefined, { numeric: true });

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A row is { texts, values, make }: what is searched, what is sorted, and its <tr>.
function liven(table, rows) {
  const frame = table.parentElement, headers = [...table.tHead.rows[0].cells];
  const name = frame.getAttribute("aria-label"), filters = [];
  const search = element("input", { type: "search", oninput: restart });
  const count = element("span", { role: "status" });
  const more = element("button", { type: "button", className: "more", onclick: () => show(shown * 4) }, "Show more");
  const page = Number(table.dataset.page ?? PAGE);
  let shown = page;

  function show(most) {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) =>
      filters.every(([column, list]) => !list.value || row.texts[column] === list.value) &&
      (!wanted || row.texts.some((text) => text.toLowerCase().includes(wanted))));
    shown = most;
    table.tBodies[0].replaceChildren(...found.slice(0, most).map((row) => row.make()));
    count.textContent = `${Math.min(most, found.length).toLocaleString("en")} of ${found.length.toLocaleString("en")} shown`;
    more.hidden = found.length <= most;
  }
  function restart() { show(page); }

  headers.forEach((header, column) => {
    const title = header.textContent, choices = [...new Set(rows.map((row) => row.texts[column]))].filter(Boolean);
    if ("filter" in header.dataset && choices.length > 1) {
      const options = choices.sort(collator.compare).map((text) => element("option", { value: text }, text));
      filters.push([column, element("select", { onchange: restart }, element("option", { value: "" }, "All"), ...options), title]);
    }
    if (rows.length < 2) return;
    header.replaceChildren(element("button", { type: "button", onclick: () => {
      const numbers = typeof rows[0].values[column] === "number", before = header.getAttribute("aria-sort");
      const sign = before ? (before === "ascending" ? -1 : 1) : header.classList.contains("number") ? -1 : 1;
      headers.forEach((each) => each.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * (numbers ? a.values[column] - b.values[column] : collator.compare(a.values[column], b.values[column])));
      show(shown);
    } }, title));
  });
  if (rows.length >= SEARCH_FROM || table.id) {
    search.setAttribute("aria-label", `Search: ${name}`);
    frame.before(element("div", { className: "controls" }, element("label", {}, "Search ", search),
      ...filters.map(([, list, title]) => element("label", {}, `${title} `, list)), count));
    frame.after(more);
  }
  restart();
  // Paper cannot be paged through, so only the long list of assets stays cut.
  if (!table.id) addEventListener("beforeprint", () => show(rows.length));
}

function assetRow([cells], place) {
  const texts = cells.map((cell) => (Array.isArray(cell) ? cell[0] : cell));
  const make = () => {
    const open = element("button", { type: "button" }, texts[0]);
    open.dataset.asset = place;
    return element("tr", {}, element("td", { className: "name" }, open),
      ...texts.slice(1).map((text, at) => element("td", { className: Array.isArray(cells[at + 1]) ? "number" : "" }, text)));
  };
  return { texts, values: cells.map((cell) => (Array.isArray(cell) ? cell[1] : cell)), make };
}

function writtenRow(row) {
  const texts = [...row.cells].map((cell) => cell.textContent);
  return { texts, values: [...row.cells].map((cell, at) => ("value" in cell.dataset ? Number(cell.dataset.value) : texts[at])), make: () => row };
}

function timeline(lists) {
  const [span, failures, services] = lists.map((gaps) => { let sum = 0; return gaps.map((gap) => (sum += gap)); });
  const shape = (tag, attributes, text = "") => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.textContent = text;
    return made;
  };
  const first = Math.min(span[0], failures[0] ?? 0, services[0] ?? 0, -1);
  const x = (time) => `${(16 + 83 * (1 - time / first)).toFixed(2)}%`;
  const said = (time) => (data.today === null
    ? Number((time * data.tick).toPrecision(2)).toLocaleString("en")
    : new Date((data.today + time) * DAY).toLocaleDateString("en", { month: "short", year: "numeric", timeZone: "UTC" }));
  const image = shape("svg", { role: "img", "aria-label": `${failures.length} repairs and ${services.length} PM, from ${said(first)} to ${said(0)}` });
  [["Repairs", failures, "#c8560f", 20], ["PM", services, "#1f5fa8", 52]].forEach(([title, times, stroke, y]) => {
    image.append(shape("text", { x: 0, y: y + 4 }, title), shape("line", { x1: x(span[0]), x2: x(span[1]), y1: y, y2: y, stroke: "#b6bec9" }));
    for (const time of times) image.append(shape("line", { x1: x(time), x2: x(time), y1: y - 10, y2: y + 10, stroke, "stroke-width": times.length > 150 ? 0.6 : 2 }));
  });
  [["start", first], ["middle", first / 2], ["end", 0]].forEach(([anchor, time]) =>
    image.append(shape("text", { x: x(time), y: 86, "text-anchor": anchor, fill: "#4a5462" }, said(time))));
  return image;
}

function tiles(titles, texts) {
  const known = titles.map((title, at) => [title, texts[at]]).filter(([, text]) => text);
  return element("dl", { className: "tiles" }, ...known.map(([title, text]) =>
    element("div", {}, element("dt", {}, title), element("dd", {}, element("b", {}, text)))));
}

function showAsset(place) {
  const [cells, reasons, facts, advice, times] = data.assets[place];
  const running = cells[2] !== "Retired";
  document.getElementById("asset-title").textContent = cells[0];
  document.getElementById("asset-view").replaceChildren(
    element("p", {}, [cells[1], cells[2]].filter(Boolean).join(" · ")),
    element("p", {}, reasons),
    ...(running ? [element("h3", {}, "Outlook"),
      tiles(["Failures", "Chance of one", "Cost", "Hours down", "Dearer to keep than to renew", "Likeliest to fail"], [...cells.slice(3, 7).map((cell) => cell[0]), ...facts.slice(4)])] : []),
    ...(advice.length ? [element("h3", {}, "Advice"), ...advice.map((number) => element("p", {}, data.advice[number]))] : []),
    element("h3", {}, data.today === null ? `Its record, in ${data.unit} from now` : "Its record"),
    timeline(times),
    tiles(["Mean time between failures", "Mean repair time", "Availability", "Cost so far"], facts));
  document.querySelector("dialog").showModal();
}

for (const table of document.querySelectorAll("table")) {
  // On a phone each row is a card, and its cells carry their headers.
  for (const cell of table.querySelectorAll("td")) cell.dataset.title = table.tHead.rows[0].cells[cell.cellIndex].textContent;
  liven(table, table.id ? data.assets.map(assetRow) : [...table.tBodies[0].rows].map(writtenRow));
}
document.addEventListener("click", ({ target }) => target.dataset?.asset && showAsset(target.dataset.asset));
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
document.getElementById("close").onclick = () => document.querySelector("dialog").close();
