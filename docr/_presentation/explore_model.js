// The times, violations and objective of some settings, by the rules of `docr check --no-sweep`.
"use strict";

const OPERATIONS = {
  "+": (...terms) => terms.reduce((sum, term) => sum + term),
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  negate: (a) => -a,
  if: (test, yes, no) => (test ? yes : no),
};

// A tree from explore_curves.py, as a function of the dial and the multiple of pickup.
function compile(node) {
  if (node === "tds") return (tds) => tds;
  if (node === "multiple") return (_, multiple) => multiple;
  if (!Array.isArray(node)) return () => node;
  const operation = OPERATIONS[node[0]] ?? Math[node[0]];
  const parts = node.slice(1).map(compile);
  const [a, b] = parts;
  if (parts.length === 2) return (tds, multiple) => operation(a(tds, multiple), b(tds, multiple));
  return (tds, multiple) => operation(...parts.map((part) => part(tds, multiple)));
}

const data = JSON.parse(document.getElementById("data").textContent);
const devices = [...data.relays, ...data.fuses];
for (const curve of data.curves) curve.time = compile(curve.time);

const isSetting = (value) => Number.isFinite(value) && value > 0;
const brief = (value, digits = 6) => String(Number(value.toPrecision(digits)));
const curveOf = (relay, setting) => data.curves[relay.curves[setting.curve]];
const faultName = (index) => {
  const scenario = data.faults[index].scenario;
  return `fault ${index + 1}${scenario ? ` (${scenario})` : ""}`;
};

// The time of a relay's inverse stage; Infinity if it does not pick up.
function inverseTime(relay, setting, current) {
  const curve = curveOf(relay, setting);
  const multiple = current / (setting.ps * relay.ct);
  if (!(isSetting(setting.tds) && isSetting(setting.ps) && multiple > curve.threshold)) return Infinity;
  const time = curve.time(setting.tds, Math.min(multiple, relay.cap ?? Infinity));
  return time >= 0 ? time : Infinity;
}

function nearestAllowed({ steps, values }, value) {
  if (values) return values.reduce((a, b) => (Math.abs(b - value) < Math.abs(a - value) ? b : a));
  if (!steps) return value;
  const count = Math.round((value - steps.from) / steps.size);
  return steps.from + steps.size * Math.min(Math.max(count, 0), steps.count);
}

// What is wrong with a dial or a plug, if anything.
function misfit(domain, value) {
  const slack = data.settingTolerance;
  if (!isSetting(value)) return "must be a number above 0";
  const is = (words) => `${brief(value, 9)} is ${words}`;
  if ("fixed" in domain && Math.abs(value - domain.fixed) > slack) {
    return is(`not the ${brief(domain.fixed)} at which it is fixed`);
  }
  if (domain.low - value > slack) return is(`below its least value of ${brief(domain.low)}`);
  if (value - domain.high > slack) return is(`above its greatest value of ${brief(domain.high)}`);
  if (Math.abs(value - nearestAllowed(domain, value)) <= slack) return null;
  const { steps } = domain;
  return is(steps ? `not on its steps of ${brief(steps.size)} from ${brief(steps.from)}` : "not among its values");
}

function* relayViolations(relay, setting) {
  const [dial, plug] = [misfit(relay.tds, setting.tds), misfit(relay.ps, setting.ps)];
  const pickup = setting.ps * relay.ct;
  const isBlind = relay.weakest !== null
    && (setting.ps - relay.ceiling > data.settingTolerance || relay.weakest <= pickup * relay.threshold);
  if (dial) yield ["tds", `its dial ${dial}`];
  if (isBlind) {
    yield ["pickup", `it must answer ${brief(relay.weakest)} A, so its pickup may be at most `
      + `${brief(relay.ceiling * relay.ct)} A, but is ${brief(pickup)} A`];
  } else if (plug) yield ["ps", `its plug ${plug}`];
}

// A violation's `words` is a function, since few of thousands are ever shown.
function evaluate(settings) {
  const violations = data.standing.map((text) => ({ kind: "standing", size: Infinity, words: () => text }));
  const [pairs, primaries] = [[], []];
  const timeOf = ({ constant, device, current }) =>
    constant ?? inverseTime(devices[device], settings[device], current);
  let objective = 0;

  data.relays.forEach((relay, device) => {
    for (const [kind, text] of relayViolations(relay, settings[device])) {
      violations.push({ kind, device, size: Infinity, words: () => `relay "${relay.id}": ${text}` });
    }
  });

  data.faults.forEach(({ primary, backups, weight }, fault) => {
    const named = (point) => `"${devices[point.device].id}" (${brief(point.current)} A)`;
    // Whether `value` misses what is `asked` by more than the tolerance.
    const misses = (kind, point, size, asked, found, value) => {
      if (Number.isFinite(value) && size <= data.tolerance) return false;
      const words = () => `${faultName(fault)}: ${asked()}, but `
        + (Number.isFinite(value) ? `${found} ${value.toFixed(6)} s` : "a relay does not pick up");
      violations.push({ kind, fault, device: point.device, size: Number.isFinite(value) ? size : Infinity, words });
      return true;
    };
    const limit = (point, role, time) => {
      if (!("least" in point || "most" in point)) return;
      const [under, over] = [(point.least ?? -Infinity) - time, time - (point.most ?? Infinity)];
      const side = () => (under > 0 || !("most" in point) ? `least ${point.least}` : `most ${point.most}`);
      misses("time", point, Math.max(under, over), () => `${role} ${named(point)} must take at ${side()} s`, "takes", time);
    };

    const first = timeOf(primary);
    primaries.push(first);
    limit(primary, "primary", first);
    if (weight) objective += weight * first;
    for (const backup of backups) {
      const inverse = timeOf(backup);
      const trail = (who, time) => misses("pair", backup, backup.cti - (time - first),
        () => `${who} ${named(backup)} must trail primary ${named(primary)} by ${backup.cti} s`,
        "the margin is", time - first);
      let violated = trail("backup", inverse);
      if ("stage" in backup) violated = trail("the high-set stage of backup", backup.stage) || violated;
      limit(backup, "backup", inverse);
      if (weight && data.backupWeight) objective += data.backupWeight * weight * inverse;
      const second = Math.min(inverse, backup.stage ?? Infinity);
      const margin = Number.isFinite(first + second) ? second - first : NaN;
      pairs.push({ number: pairs.length, fault, primary, backup, first, second, margin, violated });
    }
  });
  return { objective, violations, pairs, primaries };
}

// The document that `docr check` reads.
function settingsFile(settings) {
  const rows = data.relays.map((relay, device) => {
    const setting = settings[device];
    const curve = curveOf(relay, setting);
    const pickup = Number(brief(setting.ps * relay.ct, 15));
    const row = { relay: relay.id, tds: setting.tds, ps: setting.ps, pickup, curve: curve.name };
    const stated = data.departures?.[device];
    if (!stated) return row;
    return { ...row, ...stated.columns, curve: stated.curves[setting.curve], time_adder: curve.adder };
  });
  return JSON.stringify({ format: data.format, settings: rows }, null, 1);
}
