// One camera's shapes: those in force, with this tab's edits laid over them. Each shape is sent by itself, with the value
// that the page last saw for it. An edit stays on the screen until it is in force or the user drops it, reloads included.
import { call, cameraPath, getJson } from "../api.js";
import { sleep, toast } from "../dom.js";
import { KINDS, freeName, fromDrawing, spelt, toConfig, withIdsOf } from "./shapes.js";

const STEPS_KEPT = 100;
const CONFLICT = 409;
const isOutage = ({ status }) => status === 0 || status > 501;

export class Drawing {
  selectedId = null;
  corner = null; // of the selected shape, the one last touched
  unsaved = null; // why what is in force is not in the file, and the steps that put it there
  lastUnsaved = null; // the same, kept past a restart that has taken those shapes away
  isOffline = false;
  isSending = false;
  revision = null;
  #inForce = [];
  // Each has an `id`, the `shape` (null if deleted), the one `seen` before it, the `last` that was not null, and its
  // `earlier` values, as spelt. Its `state` is waiting, done, lost, conflict or refused: the last two have `words`.
  #edits = [];
  #past = [];
  #future = [];

  constructor(camera, onChange) {
    Object.assign(this, { camera, onChange });
    const kept = JSON.parse(sessionStorage.getItem(`drawing ${camera}`));
    if (kept) [this.#inForce, this.#edits, this.lastUnsaved] = kept;
    this.#sendAll();
  }

  get shapes() {
    const open = this.openEdits;
    const edited = this.#inForce.map((shape) => (open.find(({ id }) => id === shape.id) ?? { shape }).shape);
    return [...edited, ...open.filter(({ id }) => !this.#held(id)).map(({ shape }) => shape)].filter(Boolean);
  }

  get openEdits() { return this.#edits.filter(({ state }) => state !== "done"); }
  get selected() { return this.shapes.find((shape) => shape.id === this.selectedId); }
  get isLoaded() { return this.revision !== null; }
  get isEdited() { return this.#edits.length > 0; }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** The edit that keeps this shape from being in force, if one does. */
  troubleOf({ id }) {
    return this.openEdits.find((edit) => edit.id === id && (edit.state !== "waiting" || this.isOffline));
  }

  /** Takes over what another page or the config file has changed. `state` is from the status, and may be stale. */
  async follow({ revision, unsaved }) {
    if (this.isSending || (revision === this.revision && JSON.stringify(unsaved) === JSON.stringify(this.unsaved))) return;
    const before = this.#inForce;
    const answer = await getJson(cameraPath(this.camera, "drawing"));
    if (this.#inForce === before && !this.isSending) this.#take(answer);
  }

  select(id, corner = null) {
    this.selectedId = id;
    this.corner = corner;
    this.onChange();
  }

  add(shape) {
    // There is one calibration, so a new one takes the old one's place.
    const { id } = (shape.kind === "ground" && this.shapes.find((other) => other.kind === "ground")) || shape;
    this.replace({ ...shape, id });
    this.select(id);
  }

  replace(shape) {
    this.#future = [];
    this.#step(shape.id, shape, this.#past);
  }

  remove(id) {
    this.#future = [];
    this.#step(id, null, this.#past);
  }

  undo() {
    if (this.canUndo) this.#step(...this.#past.pop(), this.#future);
  }

  redo() {
    if (this.canRedo) this.#step(...this.#future.pop(), this.#past);
  }

  /** Sends the edit again, in place of whatever is in force now. */
  insist(edit) {
    Object.assign(edit, { state: "waiting", seen: this.#held(edit.id) });
    this.#sendAll();
  }

  drop(edit) {
    this.#edits = this.#edits.filter((other) => other !== edit);
    this.#changed();
  }

  /** The camera has been removed, and a new one may take its name. */
  forget() {
    this.#edits = [];
    this.#changed();
  }

  #held(id) {
    return this.#inForce.find((shape) => shape.id === id) ?? null;
  }

  #step(id, shape, history) {
    const shown = this.shapes.find((other) => other.id === id) ?? null;
    if (spelt(shown) === spelt(shape)) return this.onChange();
    history.push([id, shown]);
    history.splice(0, history.length - STEPS_KEPT);
    const edit = this.#edits.find((other) => other.id === id) ?? { id, state: "done", earlier: [] };
    if (edit.state === "done" || edit.state === "lost") edit.seen = this.#held(id);
    Object.assign(edit, { shape, last: shape ?? shown, state: "waiting", earlier: [...edit.earlier, spelt(shown)].slice(-STEPS_KEPT) });
    this.#edits = [...this.#edits.filter((other) => other !== edit), edit];
    this.#sendAll();
  }

  async #sendAll() {
    this.#changed();
    if (this.isSending) return;
    this.isSending = true;
    for (let edit; (edit = this.#edits.find(({ state }) => state === "waiting")); ) {
      const { shape } = edit;
      await this.#send(edit).catch((error) => this.#recover(edit, shape, error));
    }
    this.isSending = this.isOffline = false;
    this.#changed();
  }

  async #send(edit) {
    const { seen, shape } = edit;
    if (!seen && !shape) return this.drop(edit);
    // The daemon knows a rename by the points staying where they were, so a new name goes first, by itself.
    const next = seen && shape && seen.name !== shape.name ? { ...seen, name: shape.name } : shape;
    const body = { key: KINDS[edit.last.kind].key, before: seen && toConfig(seen), after: next && toConfig(next) };
    const answer = await (await call(cameraPath(this.camera, "shape"), "PUT", body)).json();
    Object.assign(edit, { seen: next, state: spelt(next) === spelt(edit.shape) ? "done" : "waiting" });
    this.isOffline = false;
    this.#inForce = [...this.#inForce.filter(({ id }) => id !== edit.id), next].filter(Boolean);
    this.#take(answer);
  }

  /** `shape` is what was sent: the user may have changed it again since. */
  async #recover(edit, shape, error) {
    this.isOffline = isOutage(error);
    if (error.status === CONFLICT) await getJson(cameraPath(this.camera, "drawing")).then((answer) => this.#take(answer), () => {});
    if (this.isOffline) {
      this.#changed();
      await sleep(2);
      return;
    }
    if (edit.shape !== shape) return;
    if (error.status === CONFLICT && shape?.name && !edit.seen && this.#inForce.some(({ name }) => name === shape.name)) {
      edit.shape = edit.last = { ...shape, name: freeName(shape.kind, this.shapes) }; // two new shapes took one name, and both are kept
    } else if (error.status === CONFLICT || shape) {
      Object.assign(edit, { state: error.status === CONFLICT ? "conflict" : "refused", words: error.message });
    } else {
      toast(`Not deleted: ${error.message}`);
      this.drop(edit);
    }
  }

  /** An edit is lost if its shape has gone back to an earlier value: the file was written over, or was never written. */
  #take({ drawing, revision, unsaved }) {
    const sent = this.#edits.filter(({ state }) => state === "done" || state === "lost");
    this.#inForce = withIdsOf([...this.#inForce, ...sent.map(({ last }) => last)], fromDrawing(drawing));
    this.#edits = this.#edits.filter((edit) => {
      if (!sent.includes(edit)) return true;
      const held = this.#held(edit.id);
      edit.state = spelt(held) === spelt(edit.shape) ? "done" : "lost";
      return edit.state === "done" || edit.earlier.includes(spelt(held));
    });
    const hasLost = this.#edits.some(({ state }) => state === "lost");
    Object.assign(this, { revision, unsaved, lastUnsaved: unsaved ?? (hasLost ? this.lastUnsaved : null) });
    this.#changed();
  }

  #changed() {
    sessionStorage.setItem(`drawing ${this.camera}`, JSON.stringify([this.#inForce, this.#edits, this.lastUnsaved]));
    queueMicrotask(this.onChange);
  }
}
