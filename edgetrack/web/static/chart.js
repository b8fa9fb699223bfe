// Recent crossings as bars, and the same as a CSV file.
import { call, cameraPath, getJson } from "./api.js";
import { byId, html, refill, svg } from "./dom.js";

const chart = byId("chart");
const MARGIN = { left: 30, top: 8, bottom: 20 };
const LABEL_PX = 70;
const LABEL_EVERY_MIN = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
const LEAST_BARS = 10;
const ALL_LINES = "";

const clock = (seconds) => new Date(seconds * 1000).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });

export async function refreshChart(camera, lines) {
  const choice = byId("chart-line");
  const chosen = lines.includes(choice.value) ? choice.value : ALL_LINES;
  refill(choice, lines, () => [ALL_LINES, ...lines].map((value) => html("option", { value }, value || "All lines")));
  choice.value = chosen;
  const [minutes, count] = byId("chart-span").value.split(",");
  const periods = await getJson(cameraPath(camera, `counts?period_min=${minutes}&periods=${count}`));
  // Soon after a start most of the span is before it, and would squeeze the rest into a corner.
  const first = Math.max(Math.min(periods.findIndex((period) => period.observed_s > 0), periods.length - LEAST_BARS), 0);
  const bars = periods.slice(first).map(({ start, observed_s: observed, counts }) => {
    const kept = Object.entries(counts).filter(([line]) => chosen === ALL_LINES || line === chosen);
    const [inward, outward] = [0, 1].map((way) => sum(kept.map(([, both]) => both[way])));
    return { start, seen: observed > 0, inward, outward };
  });
  const { width, height } = chart.getBoundingClientRect();
  refill(chart, [bars, width], () => draw(bars, minutes * 60, width, height));
  byId("chart-in").textContent = sum(bars.map((bar) => bar.inward));
  byId("chart-out").textContent = sum(bars.map((bar) => bar.outward));
}

export async function downloadCsv(camera) {
  const href = URL.createObjectURL(await (await call(cameraPath(camera, "counts.csv"))).blob());
  html("a", { href, download: `${camera}-counts.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** The least round number, with a whole half, that is no lower than `value`. */
function roundTop(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 4, 6, 8, 10].map((step) => step * power).find((top) => top >= value);
}

function draw(bars, periodS, width, height) {
  const top = roundTop(Math.max(4, ...bars.flatMap((bar) => [bar.inward, bar.outward])));
  const slot = (width - MARGIN.left) / bars.length;
  const y = (count) => MARGIN.top + (height - MARGIN.top - MARGIN.bottom) * (1 - count / top);
  const column = (name, x, across, count) => svg("rect", { class: name, x, width: across, y: y(count), height: y(0) - y(count) });
  const labelS = LABEL_EVERY_MIN.map((minutes) => minutes * 60).find((step) => step % periodS === 0 && (step / periodS) * slot >= LABEL_PX);
  const left = (index) => MARGIN.left + index * slot;
  return [
    bars.flatMap((bar, index) => (bar.seen ? [] : [column("unseen", left(index), slot, top)])),
    [0, top / 2, top].flatMap((count) => [
      svg("line", { x1: MARGIN.left, x2: width, y1: y(count), y2: y(count) }),
      svg("text", { x: MARGIN.left - 6, y: y(count) + 4, "text-anchor": "end" }, count),
    ]),
    bars.map((bar, index) => svg("g", {},
      svg("title", {}, `${clock(bar.start)}: ${bar.inward} in, ${bar.outward} out`),
      column("in", left(index + 0.12), slot * 0.36, bar.inward),
      column("out", left(index + 0.52), slot * 0.36, bar.outward),
      bar.start % labelS === 0 && left(index) < width - LABEL_PX / 2 &&
        svg("text", { x: left(index), y: height - 5, "text-anchor": "middle" }, clock(bar.start)))),
  ];
}
