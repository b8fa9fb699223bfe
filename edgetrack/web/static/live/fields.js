// The settings of each kind of shape, and the daemon's objections to them in the same words.
import { unitName } from "../words.js";
import { isNamed, isPolygon } from "./shapes.js";

const withSetting = (shape, key, value) => ({ ...shape, settings: { ...shape.settings, [key]: value } });

/** `read` gives what the control shows, and `write` the shape with what it now holds. */
const setting = (key, label, type, more = {}) => ({
  key, label, type, ...more,
  read: (shape) => shape.settings[key],
  write: (shape, value) => withSetting(shape, key, value),
});

/** A key's name ends in its unit. */
const number = (key, label, placeholder) => setting(key, label, "number", { placeholder, unit: key.match(/_(m|kmh|s)$/)?.[1] });

export const labelOf = ({ label, unit }) => (unit ? `${label} (${unitName(unit)})` : label);

const groundPlace = (corner, axis) => ({
  key: `ground_${corner}_${axis}`,
  label: `Corner ${corner + 1}: ${"xy"[axis]}`,
  unit: "m",
  type: "number",
  read: (shape) => shape.settings.ground_m[corner][axis],
  write: (shape, value = 0) => {
    const places = structuredClone(shape.settings.ground_m);
    places[corner][axis] = value;
    return withSetting(shape, "ground_m", places);
  },
});

export const NAME = { key: "name", label: "Name", type: "text", read: (shape) => shape.name, write: (shape, name) => ({ ...shape, name }) };

export const FIELDS = {
  line: [NAME, number("speed_limit_kmh", "Speed limit", "none")],
  zone: [NAME, number("dwell_s", "Report a stay after", "never")],
  privacy: [],
  ignore: [],
  size: [number("size_m", "Its true height", "an adult's")],
  ground: [0, 1, 2, 3].flatMap((corner) => [groundPlace(corner, 0), groundPlace(corner, 1)]),
};

const STRICT = setting("strict_labels", "Strict: leave out what is not recognised", "checkbox");

export const BY_LABEL = [
  {
    ...setting("labels", "Only these", "labels"),
    write: (shape, labels) => withSetting(labels ? shape : STRICT.write(shape, undefined), "labels", labels),
  },
  STRICT,
];

export const LIMITS = [
  number("min_size_m", "Least height", "any"),
  number("max_size_m", "Greatest height", "any"),
  number("min_aspect", "Least aspect", "any"),
  number("max_aspect", "Greatest aspect", "any"),
  number("min_duration_s", "Least duration", "any"),
  setting("anchor", "Object's place", "select", { options: { "": "Automatic", foot: "Its foot", center: "Its centre" } }),
];

export const fieldsOf = (kind) => [...FIELDS[kind], ...(isNamed(kind) ? [...BY_LABEL, ...LIMITS] : [])];

/** The nearest name that fits in an MQTT topic: "Front door" becomes Front_door, and "Entrée" Entree. */
export function asName(text) {
  const plain = text.replaceAll("ß", "ss").normalize("NFKD").replace(/\p{M}/gu, "");
  return plain.split(/[^A-Za-z0-9_-]+/).filter(Boolean).join("_").replace(/^-+/, "").slice(0, 64);
}

/** The daemon names config keys, as in "zones.lawn.dwell_s: should be greater than 0, not -1". */
export function problemInWords(shape, edit) {
  if (edit?.state !== "refused") return "";
  const message = edit.words;
  const [, key = "", cause = message] = message.match(/^(?:\S*\.)?(\w+)(?:\[\d+\])*: (.*)$/s) ?? [];
  if (key === "ground_m") return "The corners' places on the ground must go in order round a shape.";
  if (key === "points" && shape.kind === "ground") return "The corners must go in order round the rectangle. Drag them into order.";
  if (key === "box" || (key === "points" && shape.kind === "line")) return "It is too small. Drag a corner to make it larger.";
  if (isPolygon(shape) && /crosses itself/.test(cause)) return "Its edges cross. Drag or remove a corner to mend it.";
  if (isPolygon(shape) && /no area/.test(cause)) return "It encloses nothing. Drag a corner to open it up.";
  const labels = Object.fromEntries(fieldsOf(shape.kind).map((field) => [field.key, `“${field.label.replace(/ \(.*|:.*/, "")}”`]));
  const words = cause.replace(/\b[a-z]+_[a-z_]+\b/g, (word) => labels[word] ?? word);
  return key in labels ? `${labels[key]} ${words}.` : `${words[0].toUpperCase()}${words.slice(1)}.`;
}
