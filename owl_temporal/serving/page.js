// Whatever comes from the server goes into the page as text, never as markup.

const PAGE = "application/x.owl-temporal-page+json";
const PREFIXES = "text/x.owl-temporal-prefixes";
const MOST_LANES = 200;
const ENDLESS = new Map([["validFrom", "no start"], ["validTo", "no end"]]);
const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86400 };
const MONTHS = { month: 1, year: 12 };

const byId = (id) => document.getElementById(id);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Terms

function nameOf(term, page) {
  if (term.type !== "uri") return term.type === "bnode" ? `_:${term.value}` : term.value;
  const fits = ([, iri]) => term.value.startsWith(iri) && !/[/#]/.test(term.value.slice(iri.length));
  const [prefix] = Object.entries(page.prefixes).filter(fits).sort((a, b) => b[1].length - a[1].length);
  return prefix ? `${prefix[0]}:${term.value.slice(prefix[1].length)}` : `<${term.value}>`;
}

function labelOf(term, page) {
  const key = term.type === "bnode" ? `_:${term.value}` : term.value;
  return term.type !== "literal" && Object.hasOwn(page.labels, key) ? page.labels[key] : null;
}

function cellOf(term, column, page) {
  if (!term) return element("td", "term", ENDLESS.get(column) ?? "");
  const [name, label] = [nameOf(term, page), labelOf(term, page)];
  const cell = label ? element("td", "", label, " ", element("span", "term", name)) : element("td", "", name);
  cell.title = term.type === "uri" ? term.value : (term.datatype ?? term["xml:lang"] ?? "");
  return cell;
}

function showTable(columns, rows, page) {
  const head = element("tr", "", ...columns.map((name) => element("th", "", name)));
  const body = rows.map((row) => element("tr", "", ...columns.map((name) => cellOf(row[name], name, page))));
  byId("table").replaceChildren(element("thead", "", head), element("tbody", "", ...body));
  byId("rows").hidden = false;
}

// The timeline. A position is an integer tick, or milliseconds since 1970.

const isInteger = (term) => term.datatype?.endsWith("#integer");

function utc(year, month = 0, day = 1, hour = 0, minute = 0, second = 0) {
  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  return date.setUTCHours(hour, minute, second);
}

// Where a time's tick begins, and where the next one does.
function extentOf(term, unit) {
  if (isInteger(term)) return [Number(term.value), Number(term.value) + 1];
  const parts = term.value.match(/^(-?\d{4,})(?:-(\d\d))?(?:-(\d\d))?(?:T(\d\d):(\d\d):(\d\d))?/);
  if (!parts) return [NaN, NaN];
  const [year, month = 1, ...rest] = parts.slice(1).filter(Boolean).map(Number);
  const start = utc(year, month - 1, ...rest);
  return [start, unit in MONTHS ? utc(year, month - 1 + MONTHS[unit]) : start + 1000 * SECONDS[unit]];
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 50);
  return Array.from({ length }, (_, index) => (first + index) * step);
}

// At most so many round times, each with its text.
function marksOf(low, high, unit, integers, most) {
  const least = (high - low) / most;
  // A number stands under the middle of its tick.
  if (integers) return multiples(roundStep(least), low, high - 1).map((tick) => [tick + 0.5, String(tick)]);
  const text = (time) => new Date(time).toISOString().replace("T", " ");
  const steps = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, 86400, 172800, 604800, 1209600];
  const seconds = steps.find((step) => step >= SECONDS[unit] && 1000 * step >= least);
  if (seconds) {
    const cut = seconds >= 86400 ? -14 : seconds >= 60 ? -8 : -5;
    return multiples(1000 * seconds, low, high).map((time) => [time, text(time).slice(0, cut)]);
  }
  const needed = Math.max(least / (30.5 * 86400e3), MONTHS[unit] ?? 1);
  const months = [1, 2, 3, 6].find((step) => step >= needed) ?? 12 * roundStep(needed / 12);
  const monthOf = (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  return multiples(months, monthOf(low), monthOf(high))
    .map((month) => utc(0, month))
    .filter((time) => time >= low)
    .map((time) => [time, text(time).slice(0, months >= 12 ? -20 : -17)]);
}

function lanesOf(columns, rows, page, [from, to]) {
  const others = columns.filter((name) => name !== from && name !== to);
  const lanes = new Map();
  for (const row of rows) {
    const terms = others.map((name) => row[name]);
    const key = JSON.stringify(terms);
    const name = terms.filter(Boolean).map((term) => labelOf(term, page) ?? nameOf(term, page)).join(" · ");
    if (!lanes.has(key)) lanes.set(key, { name: name || "The pattern holds", bars: [] });
    const [first, last] = [row[from]?.value ?? "no start", row[to]?.value ?? "no end"];
    lanes.get(key).bars.push({
      start: row[from] ? extentOf(row[from], page.unit)[0] : -Infinity,
      end: row[to] ? extentOf(row[to], page.unit)[1] : Infinity,
      title: first === last ? first : `${first} to ${last}`,
    });
  }
  return [...lanes.values()];
}

// Says whether the rows have times that can be drawn.
function showTimeline(columns, rows, page) {
  const ends = page.timeColumn ? [page.timeColumn, page.timeColumn] : ["validFrom", "validTo"];
  if (!ends.every((name) => columns.includes(name))) return false;
  const all = lanesOf(columns, rows, page, ends);
  const lanes = all.slice(0, MOST_LANES);
  const positions = lanes.flatMap((lane) => lane.bars).flatMap((bar) => [bar.start, bar.end]);
  const finite = positions.filter(Number.isFinite);
  if (positions.some(Number.isNaN)) return false;
  const integers = rows.some((row) => ends.some((name) => row[name] && isInteger(row[name])));
  const [first, last] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const tick = integers ? 1 : 1000 * (SECONDS[page.unit] ?? 31 * 86400 * (MONTHS[page.unit] ?? 1));
  const margin = Math.max((last - first) / 12, tick);
  const low = first - (positions.includes(-Infinity) || first === last ? margin : 0);
  const high = last + (positions.includes(Infinity) || first === last ? margin : 0);
  const percent = (position) => (100 * (Math.min(Math.max(position, low), high) - low)) / (high - low);

  function placed(className, position, ...children) {
    const made = element("div", className, ...children);
    made.style.left = `${percent(position)}%`;
    return made;
  }

  function barOf({ start, end, title }) {
    const bar = placed(`bar${start === -Infinity ? " no-start" : ""}${end === Infinity ? " no-end" : ""}`, start);
    bar.style.width = `${percent(end) - percent(start)}%`;
    bar.title = title;
    return bar;
  }

  const timeline = byId("timeline");
  timeline.hidden = false;
  timeline.style.setProperty("--names", `min(35%, ${Math.max(...lanes.map((lane) => lane.name.length)) + 5}ch)`);
  byId("axis").replaceChildren(element("div", "name"), element("div", "track"));
  const track = byId("axis").lastChild;
  const room = Math.max(Math.floor(track.clientWidth / (tick < 86400e3 && !integers ? 150 : 95)), 2);
  const marks = finite.length ? marksOf(low, high, page.unit, integers, room) : [];
  track.append(...marks.map(([position, text]) => placed("mark", position, text)));
  byId("lanes").replaceChildren(
    ...lanes.map(({ name, bars }) => {
      const rules = marks.map(([position]) => placed("rule", position));
      const label = Object.assign(element("div", "name", name), { title: name });
      return element("div", "lane", label, element("div", "track", ...rules, ...bars.map(barOf)));
    }),
  );
  byId("legend").textContent = [
    "Point at a bar for its times.",
    finite.length < positions.length ? "A pointed end goes on for ever." : "",
    all.length > lanes.length ? `Only the first ${MOST_LANES} of ${counted(all.length, "lane")} are drawn.` : "",
    page.total > rows.length ? `Only the first ${counted(rows.length, "row")} are drawn.` : "",
  ].join(" ");
  return true;
}

// Asking

let lastAsked;

async function ask(parameters, accept) {
  const options = { method: "POST", body: parameters, headers: { Accept: accept } };
  const response = await fetch("sparql", options).catch(() => {
    throw new Error("The server does not answer. It may have been stopped.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function show(page) {
  const warnings = page.warnings ?? [];
  byId("warnings").replaceChildren(...warnings.map((text) => element("li", "", `Warning: ${text}`)));
  byId("warnings").hidden = !warnings.length;
  if ("boolean" in page.answer) return page.answer.boolean ? "Yes" : "No";
  const [columns, rows] = [page.answer.head.vars, page.answer.results.bindings];
  const count = counted(page.total, page.isGraph ? "triple" : "row");
  if (!rows.length) return count;
  showTable(columns, rows, page);
  const isDrawn = showTimeline(columns, rows, page);
  lastAsked.format = page.isGraph ? ["text/turtle", "answer.ttl"] : ["text/csv", "answer.csv"];
  Object.assign(byId("download"), { hidden: false, textContent: `Download ${page.isGraph ? "Turtle" : "CSV"}` });
  const part = page.total > rows.length ? `, of which the first ${rows.length.toLocaleString("en")} are shown` : "";
  return `${count}${part}${isDrawn || page.isGraph ? "" : ", with no times to draw"}`;
}

function showError(error) {
  Object.assign(byId("error"), { hidden: false, textContent: error.message.trimEnd() });
  const [, line, column] = error.message.match(/^query, line (\d+), column (\d+)/) ?? [];
  if (!line) return;
  const lines = byId("query").value.split("\n");
  const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
  const place = before.join("\n").length;
  byId("query").focus();
  byId("query").setSelectionRange(place, place + 1);
}

async function run(event) {
  event.preventDefault();
  if (byId("run").disabled) return;
  for (const id of ["error", "warnings", "download", "timeline", "rows"]) byId(id).hidden = true;
  byId("run").disabled = true;
  byId("status").textContent = "Running…";
  lastAsked = { parameters: new URLSearchParams(new FormData(byId("form"))) };
  try {
    byId("status").textContent = show(await (await ask(lastAsked.parameters, PAGE)).json());
  } catch (error) {
    byId("status").textContent = "";
    showError(error);
  }
  byId("run").disabled = false;
}

async function download() {
  const [mediaType, name] = lastAsked.format;
  try {
    const href = URL.createObjectURL(await (await ask(lastAsked.parameters, mediaType)).blob());
    Object.assign(element("a", ""), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    showError(error);
  }
}

// A query must declare its prefixes, so the first one starts with those of the loaded files.
async function declarePrefixes() {
  const declarations = await (await ask(new URLSearchParams({ query: "" }), PREFIXES)).text();
  const box = byId("query");
  if (box.value === box.defaultValue) box.value = declarations + box.value;
}

declarePrefixes().catch(showError);
byId("endpoint").textContent = new URL("sparql", location.href).href;
byId("form").addEventListener("submit", run);
byId("download").addEventListener("click", download);
byId("query").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId("form").requestSubmit();
});
