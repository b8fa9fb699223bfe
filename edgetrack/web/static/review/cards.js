// A visit as a card: its picture or its path, what it was, and what it did.
import { html, onClick, svg } from "../dom.js";
import { LABELS, capital, crossed, cssColor, date, duration, leftOut, second } from "../words.js";

const CHIPS_SHOWN = 4;
export const UNDATED = "made-up time: the file has none";

/** "Red car", but "Person in red": a person's colours are their clothes'. */
export function titleOf({ label, color }) {
  const noun = label === "unknown" ? "Object" : LABELS[label];
  if (!color) return noun;
  return label === "person" ? `${noun} in ${color}` : `${capital(color)} ${noun.toLowerCase()}`;
}

export const lengthOf = ({ start, end, ended }) => (!ended ? "in view" : end - start < 1 ? "under 1 s" : duration(end - start));

/** Each thing that happened, as its class, its words and its time. */
export function happenings({ crossings, stays, left_out: skipped }) {
  return [
    ...skipped.map((each) => ["left-out", leftOut(each), each.time]),
    ...crossings.map((each) => ["line", crossed(each), each.time]),
    ...stays.map(({ zone, start, duration_s: seconds }) => ["zone", seconds === null ? zone : `${zone}, ${duration(seconds)}`, start]),
  ];
}

export const swatches = (colors) =>
  html("span", { class: "colors" }, colors.map(([rgb, share]) => html("i", { style: { background: cssColor(rgb), flex: share * 100 } })));

/** Without a picture, the way that the object took across the frame. */
export function portrait({ picture, path, colors }) {
  if (picture) return html("img", { src: picture, alt: "", loading: "lazy" });
  if (!path.length) return swatches(colors); // the path is stored when the track ends
  const points = path.map(([x, y]) => [x * 160, y * 120]);
  const [cx, cy] = points.at(-1);
  return svg("svg", { viewBox: "-8 -6 176 132", class: "path", "aria-hidden": true },
    svg("rect", { width: 160, height: 120, rx: 4 }),
    svg("polyline", { points: points.join(" ") }),
    svg("circle", { cx, cy, r: 6, fill: cssColor(colors[0]?.[0] ?? [128, 128, 128]) }));
}

export function card(visit, { withCamera, withDate, open }) {
  const all = happenings(visit);
  const when = [withDate && date(visit.start), second(visit.start), visit.is_undated && UNDATED, lengthOf(visit), withCamera && visit.camera];
  return html("li", {}, onClick(html("button", { class: "visit" },
    html("span", { class: "portrait" }, portrait(visit), visit.clips.length > 0 && html("span", { class: "play" }, "▶ Clip")),
    html("span", { class: "about" },
      html("span", { class: "title" }, html("b", {}, titleOf(visit)), swatches(visit.colors)),
      html("span", { class: "quiet small" }, when.filter(Boolean).join(" · ")),
      html("span", { class: "chips" },
        all.slice(0, CHIPS_SHOWN).map(([kind, words]) => html("span", { class: `chip ${kind}` }, words)),
        all.length > CHIPS_SHOWN && html("span", { class: "chip" }, `+${all.length - CHIPS_SHOWN}${visit.is_cut ? " or more" : ""}`)))), () => open(visit)));
}
