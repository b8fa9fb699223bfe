// The selected shape's settings.
import { byId, html, say, toast } from "../dom.js";
import { LABELS, fromUnits, inUnits } from "../words.js";
import { BY_LABEL, FIELDS, LIMITS, NAME, asName, fieldsOf, labelOf, problemInWords } from "./fields.js";
import { KINDS, isNamed, isPolygon } from "./shapes.js";

const panel = byId("inspector");

const ABOUT = {
  line: "The arrow points the way that counts as in. Totals and history follow a new name or a swap.",
  zone: "Drag a small dot to add a corner.",
  ignore: "Motion here is not looked for: good for trees and screens. It hides nothing, and stays visible in every picture and clip. To hide something, draw a Privacy area.",
  privacy: "This is black before anything sees the picture: here, and in every new snapshot, picture and clip. Nothing in it is tracked. What was stored earlier stays as it is.",
  size: "Add one near the camera and one far off, and sizes are corrected for perspective.",
  ground: "Each numbered corner's place on the ground. Crossings now have a speed.",
};

let shown = null;
let typing = null; // the control that holds text which is not yet part of its shape

export function showInspector(drawing, mayDraw) {
  const shape = drawing.selected;
  const [before, isOther] = [shown, shape?.id !== shown?.id];
  shown = shape;
  panel.hidden = !shape;
  if (!shape) return;
  if (isOther) byId("shape-form").replaceChildren(build(drawing, shape));
  if (shape !== before) showValues(shape);
  panel.querySelector("fieldset").disabled = !mayDraw;
  say(byId("shape-problem"), problemInWords(shape, drawing.troubleOf(shape)));
  byId("remove-corner").hidden = !canRemoveCorner(drawing);
  if (!isNamed(shape.kind)) return;
  const { labels, min_size_m: least, max_size_m: greatest } = shape.settings;
  panel.querySelector("[name=strict_labels]").disabled = !labels;
  byId("no-scale").hidden = (least ?? greatest) === undefined || drawing.shapes.some(({ kind }) => kind === "size" || kind === "ground");
}

/** Removes the corner last touched, if a polygon's is, or else the whole shape. */
export function removeSelection(drawing) {
  const { selected: shape, corner } = drawing;
  if (corner === null || !isPolygon(shape)) return drawing.remove(shape.id);
  if (!canRemoveCorner(drawing)) return toast("An area needs three corners. To remove all of it, use its Delete button.");
  drawing.select(shape.id);
  drawing.replace({ ...shape, points: shape.points.filter((_, index) => index !== corner) });
}

const canRemoveCorner = ({ selected, corner }) => corner !== null && isPolygon(selected) && selected.points.length > 3;

const controlsOf = (field) => [...panel.querySelectorAll(`[name="${field.key}"]`)];

function showValues(shape) {
  for (const field of fieldsOf(shape.kind)) {
    const value = field.read(shape);
    for (const control of controlsOf(field).filter((other) => other !== typing)) {
      if (field.type === "labels") control.checked = Boolean(value?.includes(control.value));
      else if (field.type === "checkbox") control.checked = Boolean(value);
      else control.value = (field.unit && value !== undefined ? inUnits(value, field.unit) : value) ?? "";
    }
  }
}

function build(drawing, { id, kind, settings }) {
  const fields = (list) => html("div", { class: "fields" }, list.map((field) => control(drawing, id, field)));
  const flip = () => drawing.replace({ ...drawing.selected, points: [...drawing.selected.points].reverse() });
  const hasFilter = [...BY_LABEL, ...LIMITS].some(({ key }) => settings[key] !== undefined);
  return html("div", {},
    html("h2", {}, KINDS[kind].title, html("button", { onclick: () => drawing.select(null) }, "Close")),
    html("p", {}, ABOUT[kind]),
    html("fieldset", {},
      fields(FIELDS[kind]),
      html("p", { id: "field-note", role: "status", hidden: "" }),
      html("p", { id: "shape-problem", class: "problem", role: "alert" }),
      isNamed(kind) && html("details", { open: hasFilter ? "" : undefined },
        html("summary", {}, "Only some objects"),
        fields(BY_LABEL),
        html("p", {}, "Aspect is width over height: about 0.4 for a walker, 1 to 3 for a car. The mask view shows each object's figures."),
        fields(LIMITS),
        html("p", { id: "no-scale", class: "problem" }, "Heights are not applied until you add a Size or a Ground."))),
    html("div", { class: "actions writes" },
      kind === "line" && html("button", { id: "flip", onclick: flip }, "Swap in and out"),
      html("button", { id: "remove-corner", onclick: () => removeSelection(drawing) }, "Remove corner"),
      html("button", { id: "delete", class: "danger", onclick: () => drawing.remove(id) }, "Delete")));
}

function control(drawing, id, field) {
  const common = { name: field.key, oninput: ({ target }) => (typing = target), onchange: ({ target }) => commit(drawing, id, field, target) };
  const checkbox = (words, value) => html("label", { class: "check" }, html("input", { ...common, type: "checkbox", value }), words);
  if (field.type === "checkbox") return checkbox(field.label);
  if (field.type === "labels") {
    const known = Object.entries(LABELS).filter(([label]) => label !== "unknown");
    return html("div", { class: "checks", role: "group", "aria-label": field.label }, known.map(([label, words]) => checkbox(words, label)));
  }
  const typed = field === NAME ? { autocapitalize: "off", autocomplete: "off", spellcheck: "false" } : { type: "number", step: "any" };
  return html("label", {}, labelOf(field), field.options
    ? html("select", common, Object.entries(field.options).map(([value, words]) => html("option", { value }, words)))
    : html("input", { ...common, ...typed, placeholder: field.placeholder }));
}

/** Text that cannot be used stays in its field, with the reason below it. */
function commit(drawing, id, field, target) {
  const shape = drawing.shapes.find((other) => other.id === id);
  if (!shape) return;
  const value = valueOf(field, target);
  const objection = target.validity.badInput ? `“${field.label}” must be a number.` : field === NAME && objectionTo(value, shape, drawing);
  const isRespelt = field === NAME && value !== target.value.trim();
  byId("field-note").className = objection ? "problem" : "";
  say(byId("field-note"), objection || (isRespelt && `Named ${value}: a name holds only A–Z, digits, _ and -.`));
  if (objection) return;
  typing = null;
  if (field === NAME) target.value = value;
  drawing.replace(field.write(shape, value));
}

/** What the config would hold. `undefined` leaves the key out. */
function valueOf(field, target) {
  if (field === NAME) return asName(target.value);
  if (field.type === "checkbox") return target.checked || undefined;
  if (field.type === "labels") {
    const labels = controlsOf(field).filter((box) => box.checked).map((box) => box.value);
    return labels.length ? labels : undefined;
  }
  if (target.value === "") return undefined;
  return field.type === "number" ? fromUnits(Number(target.value), field.unit) : target.value;
}

function objectionTo(name, shape, { shapes }) {
  if (!name) return "A name needs a letter from A to Z, or a digit.";
  const isTaken = shapes.some((other) => other !== shape && other.kind === shape.kind && other.name === name);
  return isTaken && `There is already a ${shape.kind} called ${name}.`;
}
