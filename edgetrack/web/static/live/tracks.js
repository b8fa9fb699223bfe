// A track on the canvas: its trail, its box, its id, its label and its colours.
import { html } from "../dom.js";
import { LABELS, LIMITS, cssColor, metres } from "../words.js";

const TRAIL_S = 4;
const TAG_HEIGHT = 17;
const SWATCH_WIDTH = 30;

const nameOf = ({ id, label }) => (label === "unknown" ? `${id}` : `${LABELS[label]} ${id}`);

/** Steps of the golden angle keep the hues of neighbouring ids far apart. */
const colorOf = (track) => `hsl(${(track.id * 137.5) % 360} 90% 72%)`;

export class Trails {
  #places = new Map();

  extend({ tracks, t }, byCenter) {
    const extended = tracks.map(({ id, box: [left, top, right, bottom] }) => {
      const recent = (this.#places.get(id) ?? []).filter((place) => place.t < t && t - place.t < TRAIL_S);
      return [id, [...recent, { t, x: (left + right) / 2, y: byCenter ? (top + bottom) / 2 : bottom }]];
    });
    this.#places = new Map(extended);
  }

  of(track) {
    return this.#places.get(track.id) ?? [];
  }
}

export function paintTrack(context, track, trail, room) {
  const { width, height } = room;
  const [left, top, right, bottom] = track.box.map((edge, index) => edge * (index % 2 ? height : width));
  context.save();
  context.strokeStyle = context.fillStyle = colorOf(track);
  paintTrail(context, trail.map(({ x, y }) => [x * width, y * height]));
  context.lineWidth = 2;
  context.setLineDash(track.state === "occluded" ? [5, 4] : []);
  context.strokeRect(left, top, right - left, bottom - top);
  context.font = "600 12px system-ui, sans-serif";
  context.textBaseline = "middle";
  paintTag(context, track, left - 1, top - TAG_HEIGHT, room);
  context.restore();
}

function paintTrail(context, points) {
  context.lineWidth = 2.5;
  points.forEach((point, index) => {
    context.globalAlpha = (index + 1) / points.length;
    context.beginPath();
    context.moveTo(...points[Math.max(index - 1, 0)]);
    context.lineTo(...point);
    if (index === points.length - 1) context.arc(...point, 2, 0, 2 * Math.PI);
    context.stroke();
  });
}

function paintTag(context, track, left, wantedTop, room) {
  const idWidth = context.measureText(nameOf(track)).width + 10;
  const width = idWidth + (track.colors.length ? SWATCH_WIDTH + 3 : 0);
  let [x, top] = room.take(left, wantedTop, width, TAG_HEIGHT);
  context.fillRect(x, top, width, TAG_HEIGHT);
  context.fillStyle = "#0b0f14";
  context.fillText(nameOf(track), x + 5, top + TAG_HEIGHT / 2 + 1);
  x += idWidth;
  for (const [rgb, share] of track.colors) {
    context.fillStyle = cssColor(rgb);
    context.fillRect(x, top + 3, SWATCH_WIDTH * share, TAG_HEIGHT - 6);
    x += SWATCH_WIDTH * share;
  }
}

/** One row of the list under the mask. Notes on the picture itself would cover each other. */
export function explanation(track, sizeIsGuess) {
  const notes = [
    `${sizeIsGuess ? "about " : ""}${metres(track.size_m)}, aspect ${track.aspect.toFixed(1)}`,
    ...(track.state === "occluded" ? ["hidden or in a group"] : []),
  ];
  return html("li", {},
    html("b", { style: { background: colorOf(track) } }, nameOf(track)),
    notes.join(", "),
    track.left_out_by.map(([name, limit]) => html("span", { class: "chip left-out" }, `${name}: ${LIMITS[limit]}`)));
}
