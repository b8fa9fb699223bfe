// The buttons around the picture, and the words that say what to do next.
import { link } from "../address.js";
import { call } from "../api.js";
import { byId, confirmed, say, toast } from "../dom.js";
import { cameraState } from "../health.js";
import { problemInWords } from "./fields.js";
import { isNamed } from "./shapes.js";

const TAP = matchMedia("(pointer: coarse)").matches ? "tap" : "click";
const POLYGON = `Drag a rectangle, or ${TAP} each corner and then the first again.`;
const HINTS = {
  line: "Drag across the path that feet or wheels take.",
  zone: `${POLYGON} Draw it on the ground.`,
  privacy: `${POLYGON} It is blacked out everywhere.`,
  ignore: `${POLYGON} It hides nothing; Privacy does.`,
  size: `Pause on a person and ${TAP} them, or drag a box round something of known height.`,
  ground: `In order, ${TAP} the four corners of a rectangle on the ground that you have measured.`,
};

const all = (selector) => [...document.querySelectorAll(selector)];

export function connectToolbar(live) {
  const { gestures, picture } = live;
  const on = (element, action) => element.addEventListener("click", (event) => {
    action(element.dataset, event);
    live.render();
  });
  for (const button of all("[data-tool]")) on(button, async ({ tool }, { detail: clicks }) => {
    if (tool === "privacy" && live.camera.records_large && !(await endLargeStream(live))) return;
    gestures.choose(tool === gestures.tool ? null : tool);
    if (gestures.tool && !clicks) gestures.startCursor();
    live.render();
    byId("viewer").scrollIntoView({ block: "nearest" });
  });
  for (const button of all("[data-view]")) on(button, ({ view }) => {
    picture.show(view);
    live.page.refresh();
  });
  on(byId("pause"), () => (picture.paused = !picture.paused));
  on(byId("finish"), () => gestures.finish());
  on(byId("cancel"), () => gestures.choose(null));
  on(byId("undo"), () => gestures.undo());
  on(byId("redo"), () => live.drawing.redo());
}

/** Clips that are copied from another stream would show what the area hides. Returns whether they no longer are. */
async function endLargeStream({ camera, page }) {
  const words = "Clips are now copied from the camera's large stream, which cannot be blacked out. With a privacy area they are made from the picture that you see here.";
  if (!(await confirmed({ title: "Stop using the large stream?", words, yes: "Stop using it" }))) return false;
  return call(`api/settings/cameras/${camera.name}`, "PATCH", { large: "" }).then(() => page.refresh(), () => {
    toast("That takes the settings token: switch the large stream off in Settings, or remove record.source from the config.");
  });
}

export function showToolbar({ drawing, gestures, picture, camera, mayDraw, page }) {
  for (const button of all("#tools button")) button.setAttribute("aria-pressed", button.dataset.tool === gestures.tool);
  for (const button of all("[data-view]")) button.setAttribute("aria-pressed", button.dataset.view === picture.view);
  byId("pause").setAttribute("aria-pressed", picture.paused);
  byId("viewer").classList.toggle("drawing", Boolean(gestures.tool));
  const isLive = camera.enabled && camera.online && cameraState(camera)[0] !== "bad";
  byId("viewer").classList.toggle("stale", Boolean(picture.problem) || !(isLive || camera.ended));
  byId("undo").disabled = !drawing.canUndo && !gestures.corners.length;
  byId("redo").disabled = !drawing.canRedo;
  const isOffline = cameraState(camera)[1] === "offline";
  Object.assign(byId("mend"), { hidden: !(isOffline && page.status.has_settings), href: link({ view: "settings", camera: camera.name }) });
  byId("finish").hidden = !gestures.canFinish;
  byId("cancel").hidden = !gestures.tool;
  byId("mask-legend").hidden = byId("mask-notes").hidden = picture.view !== "mask";
  byId("heat-legend").hidden = picture.view !== "heat";
  say(byId("hint"), mayDraw ? hint(drawing, gestures) : " ");
  say(byId("notice"), notice(picture, camera));
}

function hint(drawing, { tool, cursor, isMeasuring }) {
  const problem = drawing.selected && problemInWords(drawing.selected, drawing.troubleOf(drawing.selected));
  if (isMeasuring) return "Now give the rectangle's sides.";
  if (tool) return cursor ? "Arrows move the cross (with Shift, further), Space sets a corner, and Enter finishes." : HINTS[tool];
  if (problem) return problem;
  if (drawing.selected) return TAP === "tap" ? "Drag a corner, or the ring to move all of it." : "Drag it, or one of its corners. Arrows nudge, and C picks a corner.";
  if (drawing.shapes.some((shape) => isNamed(shape.kind))) return `To change a shape, ${TAP} it.`;
  return "To count, choose Line and drag across the path.";
}

function notice(picture, camera) {
  const [state, , words] = cameraState(camera);
  if (picture.problem) return `No picture: ${picture.problem}`;
  if (state === "warn" || state === "bad") return words;
  if (picture.paused && !camera.ended) return "Paused; tracking goes on";
  return picture.frame ? "" : "Waiting for the picture…";
}
