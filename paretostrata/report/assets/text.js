// The data, and how it becomes text. Users' text only ever enters the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { axes, plans } = data;
const recommended = plans[0];
const offered = plans.filter((plan) => plan.offered).sort((a, b) => a.values[0] - b.values[0]);
const inView = axes.map((_, k) => k).slice(0, data.inView);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cell = (text, className = "") => element("td", { className }, text);
const rowHead = (...content) => element("th", { scope: "row" }, ...content);

function fillTable(table, header, rows) {
  const head = element("tr", {}, ...header.map((text) => element("th", { scope: "col" }, text)));
  table.replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
}

const formats = new Map();
function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return formats.get(key).format(value);
}

function figure(value, digits = 4, least = 1) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(digits - 1);
  if (size >= 10 ** digits) return formatted(value, { maximumFractionDigits: 0 });
  return formatted(value, { minimumSignificantDigits: least, maximumSignificantDigits: digits });
}

const decimals = plans.every((plan) => Number.isInteger(plan.values[0])) ? 0 : 2;
function money(value) {
  if (recommended.values[0] < 1) return figure(value);
  return formatted(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function shown(k, value, digits = 4) {
  if (value === null) return "–";
  if (k === 0) return money(value);
  return axes[k].sign + figure(value, digits, digits) + axes[k].unit;
}

const signed = (value, write) => (value ? (value > 0 ? "+" : "−") + write(Math.abs(value)) : "");
const counted = (count, noun) => `${figure(count, 7)} ${noun}${count === 1 ? "" : "s"}`;
const units = (plan) => (plan.units ??= plan.n.reduce((sum, n) => sum + n, 0));
const nameOf = (plan) => plan.names[0];
const atMost = (value, limit) => value !== null && value <= limit + 1e-10 * Math.abs(limit);
const misses = (k, value) => axes[k].target !== null && !atMost(value, axes[k].target);

function valueCell(k, plan) {
  const missed = misses(k, plan.values[k]);
  return cell((missed ? "✗ " : "") + shown(k, plan.values[k]), missed ? "missed" : "");
}

// The same file that `paretostrata allocate -o plan.csv` writes.
function download(plan) {
  const field = (label) => {
    const text = /^'*[=+\-@\t\r]/.test(label) ? `'${label}` : label;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const line = (label, h) => `${field(label)},${plan.n[h]}${plan.m ? `,${plan.m[h] ?? ""}` : ""}\n`;
  const text = `stratum,n${plan.m ? ",m" : ""}\n${data.strata.map(line).join("")}`;
  const mark = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark + text], { type: "text/csv" }));
  const name = nameOf(plan).replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60);
  element("a", { href, download: `allocation-${name || "plan"}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
