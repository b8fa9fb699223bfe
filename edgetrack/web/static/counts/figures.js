// The figures of Counts: the totals, how far to trust them, and the tables.
import { byId, html, onClick, refill } from "../dom.js";
import { LABELS, date, duration, minute, speed } from "../words.js";
import { drawChart, periodName } from "./chart.js";
import { figure, percent, showFolded, showTable } from "./table.js";

/** `view` has the `query`, the `timeZone`, `place(camera, name)` and `undo(recount)`. */
export function showFigures(counts, before, view) {
  const { query, timeZone, place } = view;
  const { lines, crossings, zones, periods, watched_s: watched } = counts;
  showTotals(counts, before);
  showTrust(counts, view);
  drawChart(counts, before?.periods, query.every, timeZone);
  const seen = (row, way) => (row && (row.watched_s || row[way]) ? figure(row[way]) : "");
  const lasted = (seconds) => (seconds >= 0.5 ? duration(seconds) : "");
  showFolded(byId("periods"), ["From", "In", "Out", "Watched", "Doubtful", "In, the week before", "Out, the week before"], () =>
    periods.filter((row) => row.watched !== null).map((row, index) => [
      periodName(row.start, query.every, timeZone), seen(row, "in"), seen(row, "out"), lasted(row.watched_s), lasted(row.doubtful_s),
      seen(before?.periods[index], "in"), seen(before?.periods[index], "out")]));
  const unwatched = !watched && "Nothing was watched in this time.";
  showTable(byId("by-line"), ["Line", "In", "Out", "Watched", "Doubtful"],
    lines.map((row) => [place(row.camera, row.line), seen(row, "in"), seen(row, "out"), lasted(row.watched_s) || "not at all", lasted(row.doubtful_s)]),
    "No line was drawn in this time.");
  showCard(byId("speeds"), ["Line", "Measured", "85th percentile", "Over the limit"], lines.filter((row) => row.measured).map((row) =>
    [place(row.camera, row.line), figure(row.measured), speed(row.p85_kmh), row.limit_kmh && `${percent(row.over, row.measured)} over ${speed(row.limit_kmh)}`]));
  showCard(byId("peaks"), ["Line", "From", "Both ways", "Factor"], lines.filter((row) => row.peak).map(({ camera, line, peak }) =>
    [place(camera, line), `${date(peak.start)}, ${minute(peak.start)}`, figure(peak.crossings), peak.factor.toFixed(2)]));
  const nothing = `Nothing${query.label ? ` labelled “${LABELS[query.label]}”` : ""} crossed ${query.line || "a line"}.`;
  showTable(byId("by-label"), ["Line", "Label", "In", "Out"],
    crossings.map((row) => [place(row.camera, row.line), LABELS[row.label], figure(row.in), figure(row.out)]), unwatched || nothing);
  showTable(byId("queues"), ["Zone", "Visits", "Mean stay", "Longest", "Most at once"],
    zones.map((row) => [place(row.camera, row.zone), figure(row.visits), lasted(row.mean_stay_s), lasted(row.max_stay_s), `${row.peak}`]),
    unwatched || "Draw a zone, such as a queue, to see how long people stay in it.");
  byId("zones-csv").hidden = !zones.length;
}

function showCard(element, heads, rows) {
  element.parentElement.hidden = !rows.length;
  showTable(element, heads, rows);
}

function showTotals({ lines, watched_s: watched }, before) {
  const sum = (rows, key) => (rows.some((row) => row.watched_s || row[key]) ? figure(rows.reduce((all, row) => all + row[key], 0)) : "–");
  const least = Math.min(...lines.map((row) => row.watched_s));
  const timed = lines.filter((row) => row.measured);
  const [only] = timed.length === 1 ? timed : [];
  const figures = [
    ...["in", "out"].map((way) => [way, sum(lines, way), before ? `${way} (${sum(before.lines, way)} the week before)` : way]),
    ["watched", least < 0.98 * watched ? `${duration(least)} to ${duration(watched)}` : duration(watched), before ? `watched (${duration(before.watched_s)})` : "watched"],
    only && ["watched", speed(only.p85_kmh), "85th percentile"],
    only?.limit_kmh && ["watched", percent(only.over, only.measured), `over ${speed(only.limit_kmh)}`],
  ].filter(Boolean);
  refill(byId("figures"), figures, () => figures.map(([kind, value, words]) => html("p", { class: `big ${kind}` }, html("b", {}, value), words)));
}

function showTrust({ done, lines, recounts, doubtful_s: doubtful, watched_s: watched }, { place, undo }) {
  const notes = [
    done < 1 && ["adding", `Still adding up: these figures cover ${Math.floor(100 * done)}% of the range.`],
    doubtful >= 1 && ["doubt", `${duration(doubtful)} (${percent(doubtful, watched)}) is doubtful: it was crowded, dark or spoilt, so counts may be wrong.`],
    ...recounts.map((each) => ["recounted", `${duration(each.seconds)} of ${place(each.camera, each.name)} is recounted from the stored paths.`, each]),
    ...lines.map((row) => row.accuracy && ["checked", `${place(row.camera, row.line)}: ${row.accuracy}`]),
  ].filter(Boolean);
  refill(byId("trust"), notes, () => notes.map(([kind, words, recount]) =>
    html("li", {}, html("i", { class: kind }), html("span", {}, words), recount && onClick(html("button", { class: "writes" }, "Undo"), () => undo(recount)))));
}
