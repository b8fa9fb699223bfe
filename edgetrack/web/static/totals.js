// Every shape in a list, with each line's totals and each zone's occupancy.
import { byId, html, refill } from "./dom.js";
import { KINDS, isNamed } from "./shapes.js";

const ORDER = Object.keys(KINDS);

export function showTotals(drawing, rules) {
  const shapes = [...drawing.shapes].sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
  const rows = shapes.map(({ id, kind, name }) => ({ id, kind, name, figures: figures(kind, name, rules) }));
  refill(byId("shapes"), [rows, drawing.selectedId], () => rows.map((row) => item(drawing, row)));
  byId("first-line").hidden = !drawing.isLoaded || shapes.some((shape) => isNamed(shape.kind));
  document.querySelector("[data-command=reset_counts]").hidden = !shapes.some((shape) => shape.kind === "line");
}

function figures(kind, name, { totals, zones }) {
  if (kind === "zone") return { inside: zones.find(([zone]) => zone === name)?.[1].length ?? 0 };
  const [, inward = 0, outward = 0] = totals.find(([line]) => line === name) ?? [];
  return kind === "line" ? { in: inward, out: outward } : {};
}

function item(drawing, { id, kind, name, figures }) {
  const isSelected = id === drawing.selectedId;
  return html("li", { class: kind },
    html("button", { "aria-current": isSelected, onclick: () => drawing.select(isSelected ? null : id) },
      html("i", {}),
      html("span", { class: name ? "name" : "name quiet" }, name ?? KINDS[kind].title),
      Object.entries(figures).map(([word, count]) =>
        html("span", { class: `figure ${word}` }, html("b", {}, count.toLocaleString()), ` ${word}`))));
}
