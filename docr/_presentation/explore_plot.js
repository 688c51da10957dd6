// The time-current curves of one fault's devices, on log scales.

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const INSTANTANEOUS = 0.005; // The seconds at which a stage of 0 s is drawn: a log axis has no 0.
const colourOf = (place) => (place ? COLOURS[(place - 1) % COLOURS.length] : "#1a1a1a");

function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

// [amperes, seconds] of a relay's faster stage: dense near the pickup, and at each corner.
function relayPoints(relay, setting, most) {
  if (!(isSetting(setting.tds) && isSetting(setting.ps))) return [];
  const [pickup, stage] = [setting.ps * relay.ct, relay.highset];
  const least = pickup * curveOf(relay, setting).threshold;
  const span = Math.max(most / least, 2) / 1e-4;
  const currents = Array.from({ length: 121 }, (_, k) => least * (1 + 1e-4 * span ** (k / 120)));
  if (relay.cap) currents.push(relay.cap * pickup);
  if (stage) currents.push(stage.pickup * (1 - 1e-9), stage.pickup);
  const time = (current) =>
    Math.min(inverseTime(relay, setting, current), stage && current >= stage.pickup ? stage.time : Infinity);
  return currents.sort((a, b) => a - b).map((current) => [current, time(current)])
    .filter(([, seconds]) => Number.isFinite(seconds));
}

function logAxis(low, high, from, to) {
  const place = (value) => from + ((to - from) * Math.log(value / low)) / Math.log(high / low);
  const isRoomy = Math.abs(place(2) - place(1)) > (to > from ? 36 : 14);
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    ticks.push(...(isRoomy ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
  }
  return { place, ticks: ticks.filter((tick) => low <= tick && tick <= high) };
}

// `marks` has each device's number, current and time. `best` is drawn dashed, if there is one.
function drawCurves(svg, marks, settings, best) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, top, bottom] = [48, width - 18, 6, height - 36];
  // The axes follow the starting settings while they can, so that a change moves only the curve.
  const [amperes, seconds] = [marks.map((mark) => mark.current), marks.map((mark) => mark.time)];
  for (const { device, current } of marks) {
    const relay = data.relays[device];
    if (!relay) {
      amperes.push(devices[device].melting[0][0]);
      continue;
    }
    amperes.push(...[settings, data.start, best ?? data.start].map((each) => each[device].ps * relay.ct));
    seconds.push(inverseTime(relay, data.start[device], current), relay.highset?.time);
  }
  const currents = amperes.filter(isSetting);
  const times = seconds.filter(Number.isFinite).map((time) => time || INSTANTANEOUS);
  if (!times.length) times.push(1);
  const most = 2 * Math.max(...currents);
  const x = logAxis(Math.min(...currents) / 1.5, most, left, right);
  const decade = (value, round) => 10 ** round(Math.log10(value));
  const [fastest, slowest] = [Math.min(...times) / 1.2, Math.max(...times) * 5];
  const y = logAxis(decade(fastest, Math.floor), decade(slowest, Math.ceil), bottom, top);

  svg.replaceChildren();
  for (const tick of x.ticks) {
    shape(svg, "path", { d: `M${x.place(tick)},${top}V${bottom}`, stroke: "#e6e6e6" });
    shape(svg, "text", { x: x.place(tick), y: bottom + 15, "text-anchor": "middle" }, brief(tick));
  }
  for (const tick of y.ticks) {
    shape(svg, "path", { d: `M${left},${y.place(tick)}H${right}`, stroke: "#e6e6e6" });
    shape(svg, "text", { x: left - 4, y: y.place(tick) + 4, "text-anchor": "end" }, brief(tick));
  }
  shape(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Current (A)");
  shape(svg, "text", { transform: `translate(11,${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, "Time (s)");
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  shape(svg, "rect", { ...box, fill: "none", stroke: "#888" });
  const area = shape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") }); // It clips.

  const at = (current, time) => [x.place(current), y.place(time || INSTANTANEOUS)];
  marks.forEach(({ device, current, time }, place) => {
    const [stroke, relay] = [colourOf(place), data.relays[device]];
    const line = (points, style) => points.length && shape(area, "polyline", {
      points: [[x.place(points[0][0]), -1e4], ...points.map((point) => at(...point))].join(" "),
      fill: "none", stroke, ...style,
    });
    const solid = { class: "curve", "stroke-width": 2 };
    if (relay && best) line(relayPoints(relay, best[device], most), { "stroke-dasharray": "6 4", opacity: 0.7 });
    if (relay) line(relayPoints(relay, settings[device], most), solid);
    else for (const key of ["melting", "clearing"]) line(devices[device][key], solid);
    shape(area, "path", { d: `M${x.place(current)},${top}V${bottom}`, stroke, "stroke-dasharray": "1 3" });
    const [cx, cy] = at(current, time);
    if (Number.isFinite(time)) shape(area, "circle", { cx, cy, r: 4.5, fill: stroke });
  });
}
