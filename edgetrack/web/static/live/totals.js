// Every shape in a list, with each line's totals and each zone's occupancy.
import { byId, html, refill, say } from "../dom.js";
import { LABELS, moment } from "../words.js";
import { KINDS, isNamed } from "./shapes.js";

const ORDER = Object.keys(KINDS);

export function showTotals({ drawing, camera }) {
  const shapes = [...drawing.shapes].sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
  const rows = shapes.map((shape) => ({ id: shape.id, kind: shape.kind, name: shape.name, figures: camera.has_started ? figures(shape, camera.rules) : {}, note: note(shape, drawing, camera) }));
  refill(byId("shapes"), [rows, drawing.selectedId], () => rows.map((row) => item(drawing, row)));
  byId("first-line").hidden = !drawing.isLoaded || shapes.some((shape) => isNamed(shape.kind));
  const hasLine = shapes.some((shape) => shape.kind === "line");
  document.querySelector("[data-command=reset_counts]").hidden = !hasLine || camera.ended;
  say(byId("since"), hasLine && camera.has_started && since(camera));
}

function since({ ended, totals_since: time }) {
  if (ended) return "Totals of all that was run into this state folder";
  return time ? `Totals since ${moment(time)}` : "Totals since they were last reset";
}

function figures({ kind, name }, { totals, zones }) {
  if (kind === "zone") return { inside: zones.find(([zone]) => zone === name)?.[1].length ?? 0 };
  const [, inward = 0, outward = 0] = totals.find(([line]) => line === name) ?? [];
  return kind === "line" ? { in: inward, out: outward } : {};
}

function note(shape, drawing, camera) {
  if (drawing.troubleOf(shape)) return "not applied";
  const today = shape.kind === "line" && camera.has_started && !camera.is_recording && camera.today[shape.name];
  const labels = shape.settings.labels?.map((label) => LABELS[label]).join(", ");
  return [labels, today && `today ${today[0].toLocaleString()} in, ${today[1].toLocaleString()} out`].filter(Boolean).join(" · ");
}

function item(drawing, { id, kind, name, figures, note }) {
  const isSelected = id === drawing.selectedId;
  return html("li", { class: kind },
    html("button", { "aria-current": isSelected, onclick: () => drawing.select(id) },
      html("i", {}),
      html("span", { class: name ? "name" : "name quiet" }, name ?? KINDS[kind].title, note && html("small", {}, note)),
      Object.entries(figures).map(([word, count]) =>
        html("span", { class: `figure ${word}` }, html("b", {}, count.toLocaleString()), ` ${word}`))));
}
