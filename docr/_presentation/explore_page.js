// The controls and tables. Text from the case enters the page only as text nodes.

const PAGE = 25;
const byId = (id) => document.getElementById(id);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const count = (number) => number.toLocaleString("en");
const best = data.best && evaluate(data.best);
const bestName = data.reference.name;
const shown = { violations: 10, pairs: PAGE, settings: PAGE };
let settings = structuredClone(data.start);
let now = evaluate(settings);
let chosen = worstFirst(now.violations).find((each) => "fault" in each)?.fault ?? tightestFirst(now.pairs)[0]?.fault ?? 0;
// By section: what brings its controls up to date. They are not rebuilt, which would end a drag.
const followers = { devices: [], settings: [] };

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A rounded number, which keeps every digit in its `value`.
function figure(value, digits = 4) {
  return element("data", { value }, Number.isFinite(value) ? value.toFixed(digits) : "none");
}

function worstFirst(violations) {
  return [...violations].sort((a, b) => b.size - a.size || 0);
}

function tightestFirst(pairs) {
  // In whole nanoseconds, so that pairs that bind keep their order.
  const slack = pairs.map((pair) => (Number.isNaN(pair.margin) ? -Infinity : Math.round(1e9 * (pair.margin - pair.backup.cti))));
  return [...pairs.keys()].sort((a, b) => slack[a] - slack[b] || 0).map((place) => pairs[place]);
}

function matcher() {
  const wanted = byId("filter").value.trim().toLowerCase();
  return (...names) => !wanted || names.some((name) => name?.toLowerCase().includes(wanted));
}

// The rows that a section has room for. Under them it says how many there are.
function firstOf(section, rows) {
  const [words, button] = byId(section).querySelector(".more").children;
  button.hidden = rows.length <= shown[section];
  words.textContent = !rows.length ? "None." : button.hidden ? "" : `${count(shown[section])} of ${count(rows.length)}.`;
  return rows.slice(0, shown[section]);
}

// The tightest fault in which a device takes part.
function faultOf(device) {
  const takesPart = (pair) => pair.primary.device === device || pair.backup.device === device;
  return tightestFirst(now.pairs.filter(takesPart))[0]?.fault
    ?? data.faults.findIndex((fault) => fault.primary.device === device);
}

function link(text, findFault) {
  const onclick = () => {
    const fault = findFault();
    if (fault < 0) return;
    choose(fault);
    byId("bench").scrollIntoView();
  };
  return element("button", { className: "link", onclick }, text);
}

// A control of one setting. `read` and `write` convert between the setting and the control.
function bound(section, control, device, key, read, write) {
  const label = { tds: "Dial", ps: "Plug", curve: "Curve" }[key];
  control.setAttribute("aria-label", `${label}${control.type === "range" ? " slider" : ""} of ${devices[device].id}`);
  control.oninput = () => {
    settings[device][key] = read();
    update(control);
  };
  followers[section].push((source) => source === control || write(settings[device][key]));
  return control;
}

function field(section, device, key) {
  const { steps, low } = data.relays[device][key];
  const grid = steps ? { min: steps.from, step: steps.size } : { min: 0, step: 10 ** Math.floor(Math.log10(low) - 1) };
  const input = element("input", { type: "number", ...grid });
  const write = (value) => (input.value = Number.isFinite(value) ? value : "");
  return bound(section, input, device, key, () => input.valueAsNumber, write);
}

// The values at which a slider stops.
function stops({ fixed, values, steps, low, high }) {
  if (fixed) return [fixed];
  const between = (k) => Math.min(Math.max(Number(brief(low * (high / low) ** (k / 500), 4)), low), high);
  const all = values ?? (steps
    ? Array.from({ length: steps.count + 1 }, (_, k) => Number(brief(steps.from + steps.size * k, 14)))
    : [...new Set([low, ...Array.from({ length: 501 }, (_, k) => between(k)), high])]);
  return all.filter((value) => value - high <= data.settingTolerance);
}

function slider(device, key) {
  const values = stops(data.relays[device][key]);
  const input = element("input", { type: "range", max: values.length - 1, disabled: values.length < 2 });
  const write = (value) => (input.value = values.indexOf(nearestAllowed({ values }, value)));
  return bound("devices", input, device, key, () => values[input.value], write);
}

function curveChoice(section, device) {
  const names = data.relays[device].curves.map((number) => data.curves[number].name);
  const select = element("select", { disabled: names.length < 2 }, ...names.map((name) => new Option(name)));
  return bound(section, select, device, "curve", () => select.selectedIndex, (value) => (select.selectedIndex = value));
}

function bestOf(device, key) {
  const setting = data.best[device];
  return key === "curve" ? curveOf(data.relays[device], setting).name : brief(setting[key], 4);
}

// The devices of the chosen fault, the primary first, with their present times.
function marks() {
  const pairs = now.pairs.filter((pair) => pair.fault === chosen);
  const primary = { ...data.faults[chosen].primary, time: now.primaries[chosen] };
  return [primary, ...pairs.map((pair) => ({ ...pair.backup, time: pair.second, pair }))];
}

function reading({ device, current, time, pair, constant, stage }) {
  const relay = data.relays[device];
  const isStage = pair ? time === stage : constant !== undefined;
  const how = relay ? (isStage ? " by its high-set stage" : "") : pair ? " to melt" : " to clear";
  const parts = Number.isFinite(time) ? [figure(time), ` s${how}`] : ["No pickup"];
  parts.push(` at ${brief(current)} A`);
  if (relay && isSetting(settings[device].ps)) parts.push(`; pickup ${brief(settings[device].ps * relay.ct)} A`);
  if (!pair) return parts;
  const margin = Number.isNaN(pair.margin) ? "No margin" : `Margin ${pair.margin.toFixed(4)} s`;
  const words = `${margin}, CTI ${pair.backup.cti} s${pair.violated ? ": violated" : ""}`;
  return [...parts, element("br"), element("span", { className: pair.violated ? "violated" : "" }, words)];
}

function card({ device }, place) {
  const relay = data.relays[device];
  const role = element("small", {}, ` ${place ? "backup" : "primary"}${relay ? "" : " fuse"}`);
  const made = element("div", { className: "device" }, element("h3", {}, devices[device].id, role), element("p"));
  made.style.borderColor = colourOf(place);
  if (!relay) return made;
  const row = (label, key, ...controls) => element("div", { className: "control" },
    label, ...controls, element("small", {}, best ? `${bestName} ${bestOf(device, key)}` : ""));
  made.append(
    row("Dial", "tds", field("devices", device, "tds"), slider(device, "tds")),
    row("Plug", "ps", field("devices", device, "ps"), slider(device, "ps")),
  );
  if (relay.curves.length > 1) made.append(row("Curve", "curve", curveChoice("devices", device)));
  return made;
}

function choose(fault) {
  chosen = fault;
  const { scenario } = data.faults[fault];
  if (byId("fault").valueAsNumber !== fault + 1) byId("fault").value = fault + 1;
  byId("fault-name").textContent = `of ${count(data.faults.length)}${scenario ? `: ${scenario}` : ""}`;
  followers.devices = [];
  byId("devices").replaceChildren(...marks().map(card));
  update();
}

function listSettings() {
  const matches = matcher();
  const numbers = [...data.relays.keys()].filter((device) => matches(devices[device].id));
  followers.settings = [];
  const rows = firstOf("settings", numbers).map((device) => {
    const [relay, pickup] = [data.relays[device], element("td")];
    followers.settings.push(() => pickup.replaceChildren(figure(settings[device].ps * relay.ct, 1)));
    const controls = [field("settings", device, "tds"), field("settings", device, "ps"), curveChoice("settings", device)];
    return element("tr", {},
      element("td", { className: "name" }, link(relay.id, () => faultOf(device))),
      ...controls.map((control) => element("td", {}, control)),
      pickup,
      element("td", { className: "plain", hidden: !best }, best ? ["tds", "ps", "curve"].map((key) => bestOf(device, key)).join(", ") : ""));
  });
  byId("settings").querySelector("tbody").replaceChildren(...rows);
}

function listPairs() {
  const matches = matcher();
  const names = (pair) => [pair.primary, pair.backup].map((point) => devices[point.device].id);
  const found = now.pairs.filter((pair) => matches(...names(pair), data.faults[pair.fault].scenario));
  const rows = firstOf("pairs", tightestFirst(found)).map((pair) =>
    element("tr", { className: `${pair.violated ? "violated" : ""} ${pair.fault === chosen ? "chosen" : ""}` },
      element("td", {}, link(pair.fault + 1, () => pair.fault)),
      ...names(pair).map((name) => element("td", { className: "name" }, name)),
      element("td", { className: "plain" }, pair.violated ? "\u2717 " : "", figure(pair.margin)),
      element("td", {}, figure(pair.backup.cti, 3)),
      element("td", { hidden: !best }, figure(best?.pairs[pair.number].margin)),
      ...[pair.first, pair.second].map((time) => element("td", {}, figure(time)))));
  byId("pairs").querySelector("tbody").replaceChildren(...rows);
}

function listViolations() {
  const items = firstOf("violations", worstFirst(now.violations)).map(({ kind, fault, device, words }) =>
    element("li", { className: kind }, device === undefined ? words() : link(words(), () => fault ?? faultOf(device))));
  byId("violations").querySelector("ul").replaceChildren(...items);
}

function showVerdict() {
  const violated = now.violations.length;
  const within = data.tolerance > data.settingTolerance ? ` to within ${data.tolerance} s` : "";
  const isQualified = data.hasNetwork || data.cautions.length > 0;
  const but = data.hasCaveats ? ", but see the caveat" : data.hasNetwork ? "; not swept" : "";
  byId("verdict").textContent = violated
    ? `Violated: ${count(violated)} ${violated === 1 ? "pair or limit" : "pairs or limits"}`
    : `No violation in the listed faults${within}${but}`;
  byId("status").className = violated ? "bad" : isQualified ? "" : "good";

  const parts = ["Objective ", figure(now.objective, 6), Number.isFinite(now.objective) ? " s" : ""];
  if (best) parts.push(`; ${bestName} `, figure(best.objective, 6), " s");
  if (best?.objective && !violated) {
    const gap = Number((100 * (now.objective / best.objective - 1)).toFixed(2));
    parts.push(` (${gap < 0 ? "" : "+"}${gap.toFixed(2)}\u00a0%)`);
  }
  if (data.reference.doubt) parts.push(`; ${data.reference.doubt}`);
  byId("totals").replaceChildren(...parts);
  byId("download").disabled = !settings.every(({ tds, ps }) => isSetting(tds) && isSetting(ps));
}

// `source` is the control in use, whose text is left as it was typed.
function update(source) {
  now = evaluate(settings);
  showVerdict();
  for (const follow of Object.values(followers).flat()) follow(source);
  const present = marks();
  byId("devices").querySelectorAll(".device > p").forEach((line, place) => line.replaceChildren(...reading(present[place])));
  drawCurves(byId("plot"), present, settings, data.best);
  listViolations();
  listPairs();
}

function relist() {
  listSettings();
  update();
}

function adopt(given) {
  settings = structuredClone(given);
  update();
}

function download() {
  const href = URL.createObjectURL(new Blob([settingsFile(settings)], { type: "application/json" }));
  element("a", { href, download: "settings.json" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

document.title = byId("title").textContent = `Try settings: ${data.title}`;
Object.assign(byId("scope"), { textContent: data.scope, className: data.hasNetwork ? "caution" : "" });
byId("cautions").append(...data.cautions.map((text) => element("p", { className: "caution" }, text)));
byId("notes").append(...data.notes.map((text) => element("p", {}, text)));
byId("command").textContent = data.command;
byId("caption").textContent = "A dot marks each device's own current in this fault."
  + (best ? ` Dashed: the ${bestName}.` : "")
  + (data.fuses.length ? " A fuse melts on its lower line, and clears on its upper." : "");
document.querySelectorAll("th.best").forEach((header, table) =>
  Object.assign(header, { hidden: !best, textContent: best && (table ? capital(bestName) : `Margin at ${bestName} (s)`) }));
Object.assign(byId("adopt"), { hidden: !best, textContent: `Take the ${bestName}`, onclick: () => adopt(data.best) });
byId("reset").onclick = () => adopt(data.start);
byId("download").onclick = download;
byId("filter").oninput = relist;
byId("fault").max = data.faults.length;
byId("fault").oninput = ({ target }) => data.faults[target.valueAsNumber - 1] && choose(target.valueAsNumber - 1);
byId("fault").onblur = ({ target }) => (target.value = chosen + 1);
for (const section of Object.keys(shown)) {
  byId(section).querySelector(".more button").onclick = () => {
    shown[section] += 4 * PAGE;
    relist();
  };
}
addEventListener("resize", () => drawCurves(byId("plot"), marks(), settings, data.best));
listSettings();
choose(chosen);
