// The config's drawing as one flat list of shapes, and a shape as the config spells it. A shape is only ever replaced.

export const KINDS = {
  line: { title: "Line", key: "lines", corners: 2 },
  zone: { title: "Zone", key: "zones" },
  privacy: { title: "Privacy area", key: "privacy" },
  ignore: { title: "Ignored area", key: "ignore" },
  size: { title: "Size reference", key: "size_references", corners: 2 },
  ground: { title: "Ground calibration", key: "calibration", corners: 4 },
};

export const isPolygon = (shape) => !KINDS[shape.kind].corners;
export const isNamed = (kind) => kind === "line" || kind === "zone";

export const newShape = (kind, points, settings = {}, name = undefined) => ({ id: Math.random(), kind, name, points, settings });

export const titleOf = ({ kind, name }) => [KINDS[kind].title, name].filter(Boolean).join(" ");

export function freeName(kind, shapes) {
  let number = 1;
  while (shapes.some((shape) => shape.name === `${kind}${number}`)) number++;
  return `${kind}${number}`;
}

export function fromDrawing({ lines, zones, privacy = [], ignore = [], size_references: sizes = [], calibration }) {
  const named = (kind, table) =>
    Object.entries(table).map(([name, { points, ...settings }]) => newShape(kind, points, settings, name));
  return [
    ...named("line", lines),
    ...named("zone", zones),
    ...privacy.map((points) => newShape("privacy", points)),
    ...ignore.map((points) => newShape("ignore", points)),
    ...sizes.map(({ box, ...settings }) => newShape("size", [box.slice(0, 2), box.slice(2)], settings)),
    ...(calibration ? [newShape("ground", calibration.points, { ground_m: calibration.ground_m })] : []),
  ];
}

export function toConfig({ kind, name, points, settings }) {
  const keys = Object.fromEntries(Object.entries(settings).sort());
  if (kind === "size") return { value: { box: bounds(points), ...keys } };
  return { name, value: kind === "ignore" || kind === "privacy" ? points : { points, ...keys } };
}

/** Equal for equal shapes, and for no shape at all. */
export const spelt = (shape) => JSON.stringify(shape ? [shape.kind, toConfig(shape)] : null);

/** `fresh`, where each shape that has not changed is the one from `old`, and each that has keeps its id. */
export function withIdsOf(old, fresh) {
  const free = new Set(old);
  const found = new Map();
  const likenesses = [spelt, ({ kind, name }) => name && `${kind} ${name}`, ({ kind, points }) => `${kind} ${points}`, ({ kind }) => kind === "ground"];
  for (const likeness of likenesses) {
    for (const shape of fresh.filter((other) => !found.has(other) && likeness(other))) {
      const twin = [...free].find((other) => likeness(other) === likeness(shape));
      if (!twin) continue;
      for (const other of free) if (other.id === twin.id) free.delete(other);
      found.set(shape, likeness === spelt ? twin : { ...shape, id: twin.id });
    }
  }
  return fresh.map((shape) => found.get(shape) ?? shape);
}

/** Left, top, right and bottom. */
export function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function rectangle(points) {
  const [left, top, right, bottom] = bounds(points);
  return [[left, top], [right, top], [right, bottom], [left, bottom]];
}

/** Inside the frame, to a thousandth of it: finer than a hand, and short in the config. */
export const tidy = (point) => point.map((value) => Math.round(Math.min(Math.max(value, 0), 1) * 1000) / 1000);

/** The points moved together, as far as the frame allows. */
export function shifted(points, dx, dy) {
  const [left, top, right, bottom] = bounds(points);
  const [x, y] = [Math.min(Math.max(dx, -left), 1 - right), Math.min(Math.max(dy, -top), 1 - bottom)];
  return points.map((point) => tidy([point[0] + x, point[1] + y]));
}

export const midpoint = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
