// Labels, limits, times and durations as a person says them. Times are in the config's time zone.

export const LABELS = { person: "Person", two_wheeler: "Bike", car: "Car", heavy: "Lorry or bus", animal: "Animal", unknown: "Unknown" };

export const LIMITS = {
  min_size_m: "too small",
  max_size_m: "too large",
  min_aspect: "too narrow",
  max_aspect: "too wide",
  min_duration_s: "too brief",
  labels: "not one of its labels",
};

const IMPERIAL = { m: ["ft", 0.3048], kmh: ["mph", 1.609344] };
let units = {};

export const useUnits = (name) => (units = name === "imperial" ? IMPERIAL : {});

/** `unit` is the config's own, which is metric: "m", "kmh" or "s". */
export const unitName = (unit) => units[unit]?.[0] ?? (unit === "kmh" ? "km/h" : unit);
export const inUnits = (value, unit) => (unit in units ? Number((value / units[unit][1]).toFixed(2)) : value);
export const fromUnits = (value, unit) => (unit in units ? Number((value * units[unit][1]).toFixed(4)) : value);

export const speed = (kmh) => `${Math.round(inUnits(kmh, "kmh"))} ${unitName("kmh")}`;
export const metres = (m) => `${Number(inUnits(m, "m").toFixed(1))} ${unitName("m")}`;

const MEASURES = { min_aspect: " wide to 1 high", max_aspect: " wide to 1 high", min_duration_s: " s" };

export function leftOut({ line, zone, name = line ?? zone, reason, measured }) {
  const figure = measured != null && (reason.endsWith("_m") ? metres(measured) : reason in MEASURES && `${Number(measured.toFixed(1))}${MEASURES[reason]}`);
  return `Left out of ${name}: ${LIMITS[reason]}${figure ? ` (${figure})` : ""}`;
}

export const crossed = ({ line, direction, speed_kmh: kmh }) => `${line}, ${direction}${kmh ? `, ${speed(kmh)}` : ""}`;

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

export const cssColor = (rgb) => `rgb(${rgb.join(" ")})`;

export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  const [count, large, small] = whole < 3600 ? [whole, "min", "s"] : [Math.round(whole / 60), "h", "min"];
  return `${Math.floor(count / 60)} ${large}${count % 60 ? ` ${count % 60} ${small}` : ""}`;
}

let timeZone;
const formats = new Map(); // making a format takes far longer than using one

export function useTimeZone(name) {
  if ((name ?? undefined) !== timeZone) formats.clear();
  timeZone = name ?? undefined;
}

const formatter = (options) => (seconds) => {
  if (!formats.has(options)) formats.set(options, new Intl.DateTimeFormat([], { timeZone, ...options }));
  return formats.get(options).format(seconds * 1000);
};

export const hour = formatter({ hour: "numeric" });
export const minute = formatter({ hour: "numeric", minute: "2-digit" });
export const second = formatter({ hour: "numeric", minute: "2-digit", second: "2-digit" });
export const date = formatter({ weekday: "short", day: "numeric", month: "short" });
export const moment = formatter({ dateStyle: "medium", timeStyle: "short" });

/** The day that is `days` after one written as 2026-03-01. */
export const dayAfter = (day, days) => new Date(Date.parse(day) + days * 86400000).toISOString().slice(0, 10);
