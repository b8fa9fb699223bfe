// Tables of figures.
import { html, refill } from "../dom.js";

export const figure = (count) => count.toLocaleString();

export const percent = (part, whole) => (part > 0 && part < whole / 100 ? "<1%" : `${Math.round((100 * part) / (whole || 1))}%`);

/** A column in which no row has anything is left out. */
export function showTable(element, heads, rows, ifEmpty = "") {
  const filled = heads.map((_, index) => rows.some((cells) => cells[index]));
  const row = (tag, cells) => html("tr", {}, cells.map((cell, index) => filled[index] && html(tag, {}, cell || "–")));
  refill(element, [heads, rows, ifEmpty], () => [rows.length
    ? html("table", {}, html("thead", {}, row("th", heads)), html("tbody", {}, rows.map((cells) => row("td", cells))))
    : html("p", { class: "empty" }, ifEmpty)]);
}

/** A long table is built only while it is open. */
export function showFolded(details, heads, rows) {
  details.ontoggle = () => details.open && showTable(details.querySelector(".table"), heads, rows());
  details.ontoggle();
}
