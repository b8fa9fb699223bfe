// Whether the drawing is saved: each edit that needs a decision, and what to paste if the file cannot be written.
import { byId, html, refill, say, toast } from "../dom.js";
import { titleOf } from "./shapes.js";

const CHOICES = {
  conflict: ["was also changed elsewhere: on another page, or in the config file.", "Keep my change", "Take the other"],
  lost: ["has lost your change: the config file does not have it.", "Put it back", "Drop it"],
  refused: ["cannot be used as it is.", "Try again", "Drop the change"],
};

const needsChoice = ({ state }) => state === "conflict" || state === "lost";

export function showSaving(drawing, others, file) {
  const [className, textContent] = state(drawing, file);
  if (byId("saved").textContent !== textContent) Object.assign(byId("saved"), { className, textContent, title: textContent });
  const edits = drawing.openEdits.filter((edit) => edit.state in CHOICES);
  const elsewhere = others.filter(({ openEdits }) => openEdits.length).map(({ camera }) => camera);
  const isNew = edits.some(needsChoice) && byId("conflict").hidden;
  byId("conflict").hidden = !edits.length && !elsewhere.length;
  refill(byId("conflicts"), [edits, elsewhere], () => [
    edits.map((edit) => choice(drawing, edit)),
    elsewhere.map((camera) => html("li", {}, `A change to the camera ${camera} is not applied yet.`)),
  ]);
  if (isNew) byId("conflict").scrollIntoView({ block: "nearest" });
  const { reason, steps = [] } = drawing.unsaved ?? (edits.length && drawing.lastUnsaved) ?? {};
  byId("unsaved").hidden = !reason;
  say(byId("unsaved-title"), drawing.unsaved ? "In force, but not saved" : "Not saved");
  say(byId("unsaved-reason"), reason);
  refill(byId("unsaved-steps"), steps, () => steps.map(step));
}

function choice(drawing, edit) {
  const [words, keep, drop] = CHOICES[edit.state];
  return html("li", {}, html("b", {}, titleOf(edit.last)), ` ${words}`,
    html("div", { class: "actions" },
      html("button", { class: "keep", onclick: () => drawing.insist(edit) }, keep),
      html("button", { class: "drop", onclick: () => drawing.drop(edit) }, drop)));
}

function state({ openEdits, isOffline, isSending, isEdited, unsaved }, file) {
  if (isOffline) return ["bad", "Not applied yet; trying again…"];
  if (isSending) return ["", "Saving…"];
  if (openEdits.some(needsChoice)) return ["bad", "Not applied: see below"];
  if (openEdits.length) return ["bad", "Not applied: mend the red shape"];
  if (unsaved) return ["warn", "Applied, not saved"];
  return isEdited && file ? ["good", `Saved to ${file}`] : ["", ""];
}

function step({ words, toml }) {
  const text = toml && html("pre", { tabindex: 0 }, toml);
  return html("li", {}, words, text && [html("button", { onclick: () => copy(text) }, "Copy"), text]);
}

/** The clipboard API is only offered over HTTPS and on loopback, and a board on a home network has neither. */
function copy(element) {
  getSelection().selectAllChildren(element);
  if (!document.execCommand("copy")) toast("The text is selected; copy it by hand.");
}
