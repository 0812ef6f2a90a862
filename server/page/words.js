// Between what people read and type, and what the API has.
const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const SECONDS_IN = { d: 86_400, h: 3600, m: 60, s: 1 };

export const count = (number) => Math.round(Number(number)).toLocaleString("en");
export const money = (number) => number.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const short = (number) => String(Number(Number(number).toPrecision(4)));
export const percent = (share) => `${(100 * share).toFixed(share !== 0 && Math.abs(share) < 0.1 ? 2 : 1)}%`;
export const word = (name, prefix) => name.slice(prefix.length).toLowerCase().replaceAll("_", " ");
export const date = (time) => (
  time ? new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }) : "");
export const ranks = (config) => config?.loss === "LOSS_RANKING";

export function bytes(number) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, Number(number))) / 10));
  return `${(number / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export const itemOf = (entry) => entry.item ?? entry.j;
export const userOf = (entry) => entry.user ?? entry.i;

// `kind` is "user" or "item". The field that names one in this model.
export function idFor(config, kind, text) {
  if (config.ids === "ID_KIND_KEY") return { [kind]: text };
  if (/^\d{1,18}$/.test(text)) return { [kind === "user" ? "i" : "j"]: text };
  throw new Error(`This model's ${kind}s are whole numbers from 0 up, and "${text}" is not one.`);
}

export function numberIn(text, name, isWhole = false) {
  const number = Number(text);
  const fits = isWhole ? Number.isInteger(number) && Math.abs(number) < 2 ** 31 : Number.isFinite(number);
  if (fits && text.trim()) return number;
  throw new Error(`${name} must be a ${isWhole ? "whole " : ""}number, and "${text}" is not one.`);
}

// The moment at which the zone's clocks show what UTC's do at `wall`.
function inZone(wall, timeZone) {
  const shown = (time) => Date.parse(`${new Date(time).toLocaleString("sv", { timeZone }).replace(" ", "T")}Z`);
  const guess = 2 * wall - shown(wall);
  return guess + wall - shown(guess);
}

// As in the command, a time that names no zone is in the clock's. Nothing if it is no time.
function timeIn(text, zone) {
  if (text === "now") return new Date().toISOString();
  if (/^\d{9,13}$/.test(text)) return new Date(text.length > 11 ? Number(text) : 1000 * text).toISOString();
  const isInWords = /\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i.test(text) && /\b\d{4}\b/.test(text);
  const digits = isInWords ? new Date(`${text} UTC`).toJSON()?.slice(0, 19) ?? "" : text;
  const [, year, month, date, clock = "00:00", offset] = digits.match(
    /^([1-9]\d{3})[-/]?(\d\d)[-/]?(\d\d)(?:[T ](\d\d:[\d:.]+) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/) ?? [];
  const day = `${year}-${month}-${date}`;
  const time = Date.parse(`${day}T${clock}${offset?.replace(/^.\d\d$/, "$&:00") ?? "Z"}`);
  if (Number.isNaN(time) || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  return new Date(offset ? time : inZone(time - (time % 1000), zone || "UTC")).toISOString();
}

export function sliceHint({ contexts, clock, d }) {
  if (clock) return "now";
  return contexts.length > 0 || d > 1 ? contexts[0] ?? "0" : "";
}

export function sliceFor(config, given) {
  const text = given?.trim() || sliceHint(config) || "0";
  const { contexts, clock, d } = config;
  if (contexts.includes(text)) return { context: text };
  if (/^\d+$/.test(text) && Number(text) < d) return { k: text };
  const hasWeekdays = clock?.period === "604800s" && d === "7";
  if (hasWeekdays && WEEKDAYS.includes(text.toLowerCase())) return { k: WEEKDAYS.indexOf(text.toLowerCase()) };
  const time = clock && timeIn(text, clock.timeZone);
  if (time) return { time };
  const forms = [`a number from 0 to ${d - 1}`, ...contexts.slice(0, 8).map((each) => `"${each}"`),
    hasWeekdays && "a weekday", clock && '"now"', clock && 'a time such as "2030-01-31 18:00"'];
  throw new Error(`"${text}" is not one of this model's slices. Give ${forms.filter(Boolean).join(", or ")}.`);
}

// As in the command, a list is split at commas, and \, is a comma within an entry.
export const listText = (entries = []) => entries.map((each) => each.replace(/[\\,]/g, "\\$&")).join(", ");
export const listIn = (text) => (text.match(/(?:\\.|[^,])+/g) ?? [])
  .map((each) => each.trim().replace(/\\([\\,])/g, "$1")).filter(Boolean);

export function spanText(duration) {
  const seconds = parseFloat(duration);
  const [unit, size] = Object.entries(SECONDS_IN).find(([, each]) => seconds % each === 0) ?? ["s", 1];
  return duration ? `${seconds / size}${unit}` : "";
}

export function spanIn(text) {
  const [, number, unit] = text.match(/^(\d{1,9}(?:\.\d+)?) ?([dhms])$/) ?? [];
  if (number * SECONDS_IN[unit] <= 36_500 * SECONDS_IN.d) return `${Number((number * SECONDS_IN[unit]).toFixed(6))}s`;
  throw new Error(`"${text}" is not an age. Give one such as 30d, 2h or 15m, of up to 100 years.`);
}
