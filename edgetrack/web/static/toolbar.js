// The buttons and keys around the picture, and the words that say what to do next.
import { byId, say, toast } from "./dom.js";
import { cameraState } from "./health.js";
import { removeSelection } from "./inspector.js";
import { isNamed, shifted } from "./shapes.js";

const TAP = matchMedia("(pointer: coarse)").matches ? "tap" : "click";
const POLYGON = `Drag a rectangle, or ${TAP} each corner and then the first again.`;
const HINTS = {
  line: "Drag across the path that feet or wheels take.",
  zone: `${POLYGON} Draw it on the ground.`,
  ignore: POLYGON,
  size: `Pause on a person and ${TAP} them, or drag a box round something of known height.`,
  ground: `In order, ${TAP} the four corners of a rectangle on the ground that you have measured.`,
};
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const NUDGE = 0.005;

const all = (selector) => [...document.querySelectorAll(selector)];

export function connectToolbar(page) {
  const { gestures, live } = page;
  const on = (element, action) => element.addEventListener("click", () => {
    if (page.drawing) action(element.dataset);
    page.render();
  });
  for (const button of all("[data-tool]")) on(button, ({ tool }) => {
    gestures.choose(tool === gestures.tool ? null : tool);
    byId("viewer").scrollIntoView({ block: "nearest" });
  });
  for (const button of all("[data-view]")) on(button, ({ view }) => live.show(view));
  on(byId("pause"), () => (live.paused = !live.paused));
  on(byId("finish"), () => gestures.finish());
  on(byId("cancel"), () => gestures.choose(null));
  on(byId("undo"), () => undo(page));
  on(byId("redo"), () => page.drawing.redo());
  on(byId("copy"), copyToml);
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.closest("input, select, dialog");
    if (page.drawing && !isTyping && pressKey(page, event)) event.preventDefault();
  });
}

export function showToolbar({ drawing, gestures, live, camera, status }) {
  for (const button of all("#tools button")) button.setAttribute("aria-pressed", button.dataset.tool === gestures.tool);
  for (const button of all("[data-view]")) button.setAttribute("aria-pressed", button.dataset.view === live.view);
  byId("pause").setAttribute("aria-pressed", live.paused);
  byId("viewer").classList.toggle("drawing", Boolean(gestures.tool));
  byId("viewer").classList.toggle("editing", Boolean(drawing.selected));
  byId("undo").disabled = !drawing.canUndo && !gestures.corners.length;
  byId("redo").disabled = !drawing.canRedo;
  byId("finish").hidden = !gestures.canFinish;
  byId("cancel").hidden = !gestures.tool;
  byId("mask-legend").hidden = live.view !== "mask";
  byId("heat-legend").hidden = live.view !== "heat";
  say(byId("heat-paths"), camera.paths ? "Where objects went. A line belongs across a bright band." : "No path yet: one is added when its object leaves.");
  say(byId("hint"), hint(drawing, gestures));
  say(byId("notice"), notice(live, camera));
  showSaving(drawing, status.config_file);
}

function hint(drawing, { tool }) {
  if (tool) return HINTS[tool];
  if (drawing.selected) return "Drag it, or one of its corners. Changes apply at once.";
  if (drawing.shapes.some((shape) => isNamed(shape.kind))) return `To change a shape, ${TAP} it.`;
  return "To count, choose Line and drag across the path.";
}

function notice(live, camera) {
  const [state, words] = cameraState(camera);
  if (live.problem) return `No picture: ${live.problem}`;
  if (state !== "good") return words;
  if (live.paused) return "Paused; tracking goes on";
  return live.frame ? "" : "Waiting for the picture…";
}

function showSaving({ isSending, unsaved, edited }, file) {
  const [className, textContent] =
    isSending ? ["", "Saving…"] : unsaved ? ["warn", "Applied, not saved"] : edited && file ? ["good", `Saved to ${file}`] : ["", ""];
  if (byId("saved").textContent !== textContent) Object.assign(byId("saved"), { className, textContent });
  byId("unsaved").hidden = !unsaved;
  say(byId("unsaved-reason"), unsaved?.reason);
  say(byId("unsaved-toml"), unsaved?.toml);
}

function undo({ drawing, gestures }) {
  if (gestures.corners.length) gestures.takeBackCorner();
  else drawing.undo();
}

/** Returns whether the key did anything. */
function pressKey(page, { key, ctrlKey, metaKey, shiftKey }) {
  const { drawing, gestures } = page;
  const shortcut = (ctrlKey || metaKey) && key.toLowerCase();
  if (shortcut === "y" || (shortcut === "z" && shiftKey)) drawing.redo();
  else if (shortcut === "z") undo(page);
  else if (key === "Escape" && gestures.tool) gestures.choose(null);
  else if (key === "Enter" && gestures.canFinish) gestures.finish();
  else if (!drawing.selected) return false;
  else if (key === "Escape") drawing.select(null);
  else if (key === "Delete" || key === "Backspace") removeSelection(drawing);
  else if (key in NUDGES) drawing.replace({ ...drawing.selected, points: shifted(drawing.selected.points, ...NUDGES[key].map((step) => step * NUDGE)) });
  else return false;
  return true;
}

/** The clipboard API is only offered over HTTPS and on loopback, and a board on a home network has neither. */
function copyToml() {
  getSelection().selectAllChildren(byId("unsaved-toml"));
  if (!document.execCommand("copy")) toast("The text is selected; copy it by hand.");
}
