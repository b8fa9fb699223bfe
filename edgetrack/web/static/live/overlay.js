// The shapes over the picture, in screen pixels so that handles and words keep their size.
import { byId, svg } from "../dom.js";
import { metres } from "../words.js";
import { Room } from "./room.js";
import { bounds, distance, isPolygon, midpoint, rectangle } from "./shapes.js";

const overlay = byId("overlay");
const BACK_TO_FRONT = ["ground", "privacy", "ignore", "zone", "size", "line"];
const IS_TOUCH = matchMedia("(pointer: coarse)").matches;
const GRIP_RADIUS = IS_TOUCH ? 22 : 13;
const TEXT_HEIGHT = 16;
let room;

export function toPixels([x, y]) {
  const { width, height } = overlay.getBoundingClientRect();
  return [x * width, y * height];
}

/** `moving` stands in for the shape with its id, and `draft` is one not yet finished. */
export function drawOverlay(drawing, { moving, draft, cursor }, rules) {
  const { shapes, selectedId, corner } = drawing;
  const group = (shape, isSelected, ...children) =>
    svg("g", { class: `${shape.kind} ${isSelected ? "selected" : ""} ${drawing.troubleOf(shape) ? "invalid" : ""}`, "data-id": shape.id }, children);
  const depth = (shape) => BACK_TO_FRONT.indexOf(shape.kind) + (shape.id === selectedId ? 0.5 : 0);
  const shown = shapes.map((shape) => (shape.id === moving?.id ? moving : shape)).sort((a, b) => depth(a) - depth(b));
  const selected = shown.find((shape) => shape.id === selectedId);
  room = new Room(...toPixels([1, 1]));
  const words = new Map(shown.toReversed().map((shape) => [shape, labels(shape, rules)])); // those in front choose first
  overlay.replaceChildren(
    ...shown.map((shape) => group(shape, shape === selected, body(shape), words.get(shape))),
    ...(selected ? [group(selected, true, handles(selected, corner))] : []),
    ...(draft ? [group(draft, true, body(draft), draftMarks(draft))] : []),
    ...(cursor ? ["halo", "cursor"].map((name) => svg("path", { class: name, d: `M${toPixels(cursor)}m-12 0h24m-12 -12v24` })) : []),
  );
}

function body(shape) {
  const points = (shape.kind === "size" ? rectangle(shape.points) : shape.points).map(toPixels).join(" ");
  return ["halo", "outline", "grip"].map((name) => svg("polygon", { class: name, points }));
}

function labels(shape, rules) {
  const points = shape.points.map(toPixels);
  const [left, top, right, bottom] = bounds(points);
  const middle = (left + right) / 2;
  switch (shape.kind) {
    case "line":
      return lineLabels(shape.name, points, rules?.totals.find(([name]) => name === shape.name));
    case "zone": {
      const inside = rules?.zones.find(([name]) => name === shape.name)?.[1].length;
      return text([middle, (top + bottom) / 2], inside ? `${shape.name}: ${inside}` : shape.name);
    }
    case "privacy":
      return text([middle, (top + bottom) / 2], "private");
    case "ignore":
      return text([middle, (top + bottom) / 2], "ignored");
    case "size":
      return text([middle, top - 10], shape.settings.size_m ? metres(shape.settings.size_m) : "adult");
    default:
      return points.map((point, index) => {
        const next = (index + 1) % 4;
        const side = distance(shape.settings.ground_m[index], shape.settings.ground_m[next]);
        return text(midpoint(point, points[next]), metres(side));
      });
  }
}

/** Looking from the first point to the second, `in` goes from the left hand to the right. */
function lineLabels(name, [a, b], [, inward = "", outward = ""] = []) {
  const length = distance(a, b) || 1;
  const along = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
  const [x, y] = midpoint(a, b);
  const at = (across, forward = 0) => [x - along[1] * across + along[0] * forward, y + along[0] * across + along[1] * forward];
  const arrow = `M${at(-14)}L${at(24)}M${at(16, -7)}L${at(24)}L${at(16, 7)}`;
  const gap = 11 + Math.abs(along[1]) * 16; // words are wider than they are tall
  room.take(at(5)[0] - 12, at(5)[1] - 12, 24, 24); // for the arrow
  const upper = a[1] < b[1] ? a : b;
  return [
    svg("path", { class: "halo", d: arrow }),
    svg("path", { class: "arrow", d: arrow }),
    text(at(24 + gap), `in ${inward}`),
    text(at(-16 - gap), `out ${outward}`),
    name && text([upper[0], upper[1] - 17], name),
  ];
}

function text([x, y], words) {
  const half = words.length * 4 + 2;
  const [left, top] = room.take(x - half, y - TEXT_HEIGHT / 2, 2 * half, TEXT_HEIGHT);
  return svg("text", { x: left + half, y: top + TEXT_HEIGHT / 2 }, words);
}

const dot = ([cx, cy], r, name, data = {}) => svg("circle", { cx, cy, r, class: name, ...data });

const numbers = (points) => points.map(([x, y], index) => text([x, y - 17], `${index + 1}`));

function handles(shape, current) {
  const points = shape.points.map(toPixels);
  const between = points.map((point, index) => {
    const next = points[(index + 1) % points.length];
    if (!isPolygon(shape) || distance(point, next) < GRIP_RADIUS * 4) return null;
    const middle = midpoint(point, next);
    return [dot(middle, GRIP_RADIUS, "grip", { "data-after": index }), dot(middle, 4, "handle between")];
  });
  const corners = points.map((point, index) => [
    dot(point, GRIP_RADIUS, "grip", { "data-corner": index }),
    dot(point, 6, index === current ? "handle current" : "handle"),
  ]);
  const middle = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const ring = IS_TOUCH && [dot(middle, GRIP_RADIUS, "grip", { "data-whole": "" }), dot(middle, 11, "handle ring")];
  return [ring, between, corners, shape.kind === "ground" && numbers(points)];
}

function draftMarks(draft) {
  const points = draft.points.map(toPixels);
  return [
    points.map((point, index) => dot(point, index ? 4 : 6, "handle")),
    draft.kind === "line" && points.length === 2 && lineLabels("", points),
    draft.kind === "ground" && numbers(points),
  ];
}
