// The selected shape's settings.
import { byId, html, toast } from "./dom.js";
import { KINDS, isNamed, isPolygon } from "./shapes.js";

const panel = byId("inspector");

const ABOUT = {
  line: "The arrow points the way that counts as in.",
  zone: "Drag a small dot to add a corner.",
  ignore: "Motion here is not looked for. Good for trees, screens and the neighbour's drive.",
  size: "Add one near the camera and one far off, and sizes are corrected for perspective.",
  ground: "Each numbered corner's place on the ground. Crossings now have a speed.",
};

const setting = (key, label, placeholder, options) => ({
  key, label, placeholder, options,
  read: (shape) => shape.settings[key],
  write: (shape, text) => {
    const value = options ? text : Number(text);
    return { ...shape, settings: { ...shape.settings, [key]: text === "" ? undefined : value } };
  },
});

const groundPlace = (corner, axis) => ({
  key: `ground_${corner}_${axis}`,
  label: `Corner ${corner + 1}: ${"xy"[axis]} (m)`,
  read: (shape) => shape.settings.ground_m[corner][axis],
  write: (shape, text) => {
    const places = structuredClone(shape.settings.ground_m);
    places[corner][axis] = Number(text);
    return { ...shape, settings: { ground_m: places } };
  },
});

const NAME = { key: "name", label: "Name", read: (shape) => shape.name, write: (shape, text) => ({ ...shape, name: text.trim() }) };

const FIELDS = {
  line: [NAME],
  zone: [NAME, setting("dwell_s", "Report a stay after (s)", "never")],
  ignore: [],
  size: [setting("size_m", "Its true height (m)", "an adult's")],
  ground: [0, 1, 2, 3].flatMap((corner) => [groundPlace(corner, 0), groundPlace(corner, 1)]),
};

const FILTERS = [
  setting("min_size_m", "Least height (m)", "any"),
  setting("max_size_m", "Greatest height (m)", "any"),
  setting("min_aspect", "Least aspect", "any"),
  setting("max_aspect", "Greatest aspect", "any"),
  setting("min_duration_s", "Least duration (s)", "any"),
  setting("anchor", "Object's place", "", { "": "Automatic", foot: "Its foot", center: "Its centre" }),
];

let shown = null;

export function showInspector(drawing) {
  const shape = drawing.selected;
  panel.hidden = !shape;
  if (shape && shape.id !== shown?.id) panel.replaceChildren(build(drawing, shape));
  if (shape && shape !== shown) showValues(shape);
  if (shape) byId("remove-corner").hidden = !canRemoveCorner(drawing);
  shown = shape;
}

/** Removes the corner last touched, if the polygon can spare it, or else the whole shape. */
export function removeSelection(drawing) {
  const { selected: shape, corner } = drawing;
  if (!canRemoveCorner(drawing)) return drawing.remove(shape.id);
  drawing.select(shape.id);
  drawing.replace({ ...shape, points: shape.points.filter((_, index) => index !== corner) });
}

const canRemoveCorner = ({ selected, corner }) => corner !== null && isPolygon(selected) && selected.points.length > 3;

function showValues(shape) {
  for (const field of [...FIELDS[shape.kind], ...(isNamed(shape.kind) ? FILTERS : [])]) {
    panel.querySelector(`[name="${field.key}"]`).value = field.read(shape) ?? "";
  }
}

function build(drawing, { id, kind, settings }) {
  const fields = (list) => html("div", { class: "fields" }, list.map((field) => control(drawing, id, field)));
  const flip = () => drawing.replace({ ...drawing.selected, points: [...drawing.selected.points].reverse() });
  const hasFilter = FILTERS.some(({ key }) => settings[key] !== undefined);
  return html("div", {},
    html("h2", {}, KINDS[kind].title, html("button", { onclick: () => drawing.select(null) }, "Close")),
    html("p", {}, ABOUT[kind]),
    fields(FIELDS[kind]),
    isNamed(kind) && html("details", { open: hasFilter ? "" : undefined },
      html("summary", {}, "Only some objects"),
      html("p", {}, "Aspect is width over height: about 0.4 for a walker, 1 to 3 for a car. The mask view shows each object's figures."),
      fields(FILTERS)),
    html("div", { class: "actions" },
      kind === "line" && html("button", { id: "flip", onclick: flip }, "Swap in and out"),
      html("button", { id: "remove-corner", onclick: () => removeSelection(drawing) }, "Remove corner"),
      html("button", { id: "delete", class: "danger", onclick: () => drawing.remove(id) }, "Delete")));
}

function control(drawing, id, field) {
  const onchange = ({ target }) => {
    const shape = drawing.shapes.find((other) => other.id === id);
    if (!shape) return;
    const changed = field.write(shape, target.value);
    const isTaken = field === NAME && drawing.shapes.some((other) => other !== shape && other.kind === shape.kind && other.name === changed.name);
    if (!isTaken && !target.validity.badInput) return drawing.replace(changed);
    toast(isTaken ? `There is already a ${shape.kind} called ${changed.name}.` : `${field.label} must be a number.`);
    target.value = field.read(shape) ?? "";
  };
  const common = { name: field.key, onchange };
  const typed = field === NAME ? { autocapitalize: "off", autocomplete: "off", spellcheck: "false" } : { type: "number", step: "any" };
  return html("label", {}, field.label, field.options
    ? html("select", common, Object.entries(field.options).map(([value, words]) => html("option", { value }, words)))
    : html("input", { ...common, ...typed, placeholder: field.placeholder }));
}
