// Crossings as bars. Time that was not watched is shaded where it lies, and never drawn as a zero.
import { byId, html, refill, svg } from "../dom.js";
import { date, duration, minute } from "../words.js";

const chart = byId("chart");
const MARGIN = { left: 42, top: 10, bottom: 28 };
const LABEL_PX = 76;
const MIN_SLOT_PX = 5; // narrower bars cannot be told apart, so periods are then drawn together
const GROUPS = { "5m": [1, 3, 6, 12, 24, 36, 72], "15m": [1, 2, 4, 8, 12, 24, 48], "1h": [1, 2, 3, 6, 12, 24], "1d": [1, 7, 14, 28, 91], "1w": [1, 2, 4, 13, 52] };
const SUMMED = ["in", "out", "watched_s", "doubtful_s"];
let shown = null; // the arguments of `drawChart`
let bars = [];
let chosen = null; // the start of a bar

/** `before` has the periods of the week before, if they are to stand behind these. */
export function drawChart(counts, before, every, timeZone) {
  shown = { counts, before, every, timeZone };
  redraw();
}

/** A period's name. In the hour that daylight saving repeats, the zone's abbreviation tells the two apart. */
export function periodName(start, every, timeZone) {
  if (every === "1d" || every === "1w") return `${every === "1w" ? "Week of " : ""}${date(start)}`;
  const isRepeated = [-3600, 3600].some((shift) => minute(start + shift) === minute(start));
  const zone = isRepeated ? new Date(start * 1000).toLocaleString([], { timeZone: timeZone ?? undefined, year: "numeric", timeZoneName: "short" }).split(/\d{4}\W*/)[1] : "";
  return `${date(start)}, ${minute(start)} ${zone}`.trim();
}

function redraw() {
  const { width, height } = chart.getBoundingClientRect();
  if (!width || !shown) return;
  const { counts, before, every } = shown;
  const size = GROUPS[every].find((n) => (n * (width - MARGIN.left)) / counts.periods.length >= MIN_SLOT_PX) ?? GROUPS[every].at(-1);
  bars = grouped(counts.periods, size);
  grouped(before ?? [], size).forEach((bar, index) => bars[index] && bar.watched_s && (bars[index].before = bar));
  refill(chart, [bars, counts.unwatched, counts.recounted, width, chosen], () => draw(width, height));
  const bar = bars.find(({ start }) => start === chosen);
  byId("chart-reading").textContent = bar ? describe(bar) : `${size > 1 ? `Each bar adds up ${size} periods. ` : ""}Tap or point at a bar for its figures.`;
  const keys = [["in", "In"], ["out", "Out"], before && ["before", "The week before"], ["unseen", "Not watched"], counts.doubtful_s && ["doubt", "Doubtful"], counts.recounted.length && ["recounted", "Recounted"]].filter(Boolean);
  refill(byId("chart-legend"), [keys, shown.timeZone], () => [
    keys.map(([kind, words]) => html("li", {}, html("i", { class: kind }), words)),
    shown.timeZone && html("li", { id: "time-zone" }, `Times in ${shown.timeZone}`)]);
}

function grouped(periods, size) {
  return Array.from({ length: Math.ceil(periods.length / size) }, (_, index) => {
    const parts = periods.slice(index * size, (index + 1) * size);
    const sums = Object.fromEntries(SUMMED.map((key) => [key, parts.reduce((sum, part) => sum + part[key], 0)]));
    return { ...sums, start: parts[0].start, end: parts.at(-1).end, lastStart: parts.at(-1).start, isFuture: parts[0].watched === null, isWhole: parts.every(({ watched }) => (watched ?? 1) > 0.98) };
  });
}

function describe(bar) {
  const { every, timeZone } = shown;
  const until = bar.lastStart === bar.start ? "" : ` to ${every === "1d" || every === "1w" ? date(bar.end - 1) : minute(bar.end)}`;
  const when = periodName(bar.start, every, timeZone) + until;
  if (!bar.watched_s && !bar.in && !bar.out) return `${when}: ${bar.isFuture ? "still to come" : "not watched"}`;
  const ways = (counts) => `${counts.in.toLocaleString()} in, ${counts.out.toLocaleString()} out`;
  const more = [!bar.isWhole && `${duration(bar.watched_s)} watched`, bar.doubtful_s >= 1 && `${duration(bar.doubtful_s)} doubtful`, bar.before && `the week before ${ways(bar.before)}`];
  return [`${when}: ${ways(bar)}`, ...more.filter(Boolean)].join("; ");
}

/** The least round number, with a whole half, that is no lower than `value`. */
function roundTop(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 4, 6, 8, 10].map((step) => step * power).find((top) => top >= value);
}

function draw(width, height) {
  const top = roundTop(Math.max(4, ...bars.flatMap((bar) => [bar.in, bar.out, bar.before?.in ?? 0, bar.before?.out ?? 0])));
  const x = (time) => MARGIN.left + ((width - MARGIN.left) * (time - bars[0].start)) / (bars.at(-1).end - bars[0].start);
  const y = (count) => MARGIN.top + (height - MARGIN.top - MARGIN.bottom) * (1 - count / top);
  const band = (name, [start, end], from, tall) => svg("rect", { class: name, x: x(start), width: x(end) - x(start), y: from, height: tall });
  const part = ({ start, end }, from, to) => [start + (end - start) * from, start + (end - start) * to];
  const column = (name, span, count) => count > 0 && band(name, span, y(count), y(0) - y(count));
  return [
    shown.counts.unwatched.map((span) => band("unseen", span, y(top), y(0) - y(top))),
    shown.counts.recounted.map((span) => band("recounted", span, 0, 4)),
    [0, top / 2, top].flatMap((count) => [
      svg("line", { x1: MARGIN.left, x2: width, y1: y(count), y2: y(count) }),
      svg("text", { x: MARGIN.left - 6, y: y(count) + 4, "text-anchor": "end" }, count.toLocaleString([], { notation: "compact" })),
    ]),
    bars.map((bar) => {
      const doubt = bar.doubtful_s / (bar.watched_s || 1);
      return svg("g", {},
        column(bar.start === chosen ? "slot chosen" : "slot", part(bar, 0, 1), top),
        [["in", 0.12], ["out", 0.52]].map(([way, from]) => [column(way, part(bar, from, from + 0.36), bar[way]), column("before", part(bar, from, from + 0.36), bar.before?.[way])]),
        doubt > 0 && band("doubt", part(bar, 0.5 - Math.min(doubt, 1) / 2, 0.5 + Math.min(doubt, 1) / 2), y(0) + 2, 5));
    }),
    ticks(x, width).flatMap(([start, text]) => [
      svg("line", { x1: x(start), x2: x(start), y1: y(0), y2: height }),
      svg("text", { x: x(start) + 3, y: height - 4 }, text)]),
  ];
}

/** Each name stands beside a mark at the moment that it names: days if there are several, and else hours. */
function ticks(x, width) {
  const { periods } = shown.counts;
  const days = periods.filter(({ start }, index) => !index || date(start) !== date(periods[index - 1].start));
  const [marks, steps] = days.length > 1 ? [days, [1, 2, 3, 7, 14, 28, 91, 182, 364]] : [periods.filter(({ start }) => (start - periods[0].start) % 3600 === 0), [1, 2, 3, 6, 12]];
  const step = steps.find((n) => (n * (width - MARGIN.left)) / marks.length >= LABEL_PX) ?? marks.length;
  return marks.filter(({ start }, index) => index % step === 0 && x(start) < width - LABEL_PX * 0.8).map(({ start }) => [start, (days.length > 1 ? date : minute)(start)]);
}

function choose(bar) {
  chosen = bar?.start ?? chosen;
  redraw();
}

for (const type of ["pointerdown", "pointermove"]) chart.addEventListener(type, ({ clientX }) => {
  const { left, width } = chart.getBoundingClientRect();
  const time = bars[0].start + ((bars.at(-1).end - bars[0].start) * (clientX - left - MARGIN.left)) / (width - MARGIN.left);
  choose(bars.findLast(({ start }) => start <= time));
});
chart.addEventListener("keydown", ({ key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (step) choose(bars[Math.max(bars.findIndex(({ start }) => start === chosen) + step, 0)]);
});
new ResizeObserver(redraw).observe(byId("count-figures"));
