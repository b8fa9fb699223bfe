// A track on the canvas: its trail, its box, its id and its colours.

const TRAIL_S = 4;
const TAG_HEIGHT = 17;
const SWATCH_WIDTH = 30;
const FAILED = { min_size_m: "too small", max_size_m: "too large", min_aspect: "too narrow", max_aspect: "too wide" };

export const cssColor = (rgb) => `rgb(${rgb.join(" ")})`;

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

export function paintTrack(context, track, trail, style) {
  if (track.state === "lost") return;
  const { width, height } = style;
  const [left, top, right, bottom] = track.box.map((edge, index) => edge * (index % 2 ? height : width));
  context.save();
  context.strokeStyle = context.fillStyle = colorOf(track);
  paintTrail(context, trail.map(({ x, y }) => [x * width, y * height]));
  context.lineWidth = 2;
  context.setLineDash(track.state === "occluded" ? [5, 4] : []);
  context.strokeRect(left, top, right - left, bottom - top);
  context.font = "600 12px system-ui, sans-serif";
  context.textBaseline = "middle";
  paintTag(context, track, left - 1, Math.max(top - TAG_HEIGHT, 0), width);
  if (style.explain) paintNotes(context, explanation(track, style.sizeIsGuess), left, bottom + 5, style);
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

function paintTag(context, track, left, top, frameWidth) {
  const idWidth = context.measureText(track.id).width + 10;
  const width = idWidth + (track.colors.length ? SWATCH_WIDTH + 3 : 0);
  let x = Math.max(Math.min(left, frameWidth - width), 0);
  context.fillRect(x, top, width, TAG_HEIGHT);
  context.fillStyle = "#0b0f14";
  context.fillText(track.id, x + 5, top + TAG_HEIGHT / 2 + 1);
  x += idWidth;
  for (const [rgb, share] of track.colors) {
    context.fillStyle = cssColor(rgb);
    context.fillRect(x, top + 3, SWATCH_WIDTH * share, TAG_HEIGHT - 6);
    x += SWATCH_WIDTH * share;
  }
}

function explanation(track, sizeIsGuess) {
  return [
    `${sizeIsGuess ? "about " : ""}${track.size_m.toFixed(1)} m, aspect ${track.aspect.toFixed(1)}`,
    ...(track.state === "occluded" ? ["hidden or in a group"] : []),
    ...track.left_out_by.map(([name, limit]) => `${FAILED[limit]} for ${name}`),
  ];
}

function paintNotes(context, notes, left, top, frame) {
  context.font = "12px system-ui, sans-serif";
  const width = Math.max(...notes.map((note) => context.measureText(note).width)) + 10;
  const x = Math.max(Math.min(left, frame.width - width), 0);
  const y = Math.min(top, frame.height - notes.length * TAG_HEIGHT);
  context.fillStyle = "#000b";
  context.fillRect(x, y, width, notes.length * TAG_HEIGHT);
  context.fillStyle = "#fff";
  notes.forEach((note, index) => context.fillText(note, x + 5, y + (index + 0.55) * TAG_HEIGHT));
}
