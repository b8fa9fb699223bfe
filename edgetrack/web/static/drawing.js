// One camera's shapes, with selection and undo. Every change goes to the daemon at once, in order.
import { call, cameraPath, getJson } from "./api.js";
import { toast } from "./dom.js";
import { fromDrawing, toDrawing } from "./shapes.js";

const STEPS_KEPT = 100;
const CONFLICT = 409;

export class Drawing {
  selectedId = null;
  corner = null; // of the selected shape, the one last touched
  unsaved = null; // why the file could not be written, and the TOML
  view = "side";
  edited = false;
  #now = { shapes: [], past: [], future: [] };
  #accepted = this.#now;
  #revision = null;
  #sending = false;

  constructor(camera, onChange) {
    this.camera = camera;
    this.onChange = onChange;
  }

  get shapes() { return this.#now.shapes; }
  get selected() { return this.shapes.find((shape) => shape.id === this.selectedId); }
  get isLoaded() { return this.#revision !== null; }
  get isSending() { return this.#sending; }
  get canUndo() { return this.#now.past.length > 0; }
  get canRedo() { return this.#now.future.length > 0; }

  /** Takes over what another page or a reload of the config has changed. */
  async follow(revision) {
    if (revision === this.#revision || this.#sending) return;
    const before = this.#now;
    const answer = await getJson(cameraPath(this.camera, "drawing"));
    if (this.#now !== before || answer.revision === this.#revision) return;
    this.#now = this.#accepted = { shapes: fromDrawing(answer.drawing), past: [], future: [] };
    this.edited = false;
    this.#note(answer);
    this.onChange();
  }

  select(id, corner = null) {
    this.selectedId = id;
    this.corner = corner;
    this.onChange();
  }

  add(shape) {
    // There is one calibration, so a new one takes the place of the old.
    this.#change([...this.shapes.filter((other) => other.kind !== "ground" || shape.kind !== "ground"), shape]);
    this.select(shape.id);
  }

  replace(shape) {
    this.#change(this.shapes.map((other) => (other.id === shape.id ? shape : other)));
  }

  remove(id) {
    this.#change(this.shapes.filter((shape) => shape.id !== id));
  }

  undo() {
    const { shapes, past, future } = this.#now;
    if (past.length) this.#become({ shapes: past.at(-1), past: past.slice(0, -1), future: [...future, shapes] });
  }

  redo() {
    const { shapes, past, future } = this.#now;
    if (future.length) this.#become({ shapes: future.at(-1), past: [...past, shapes], future: future.slice(0, -1) });
  }

  #change(shapes) {
    if (JSON.stringify(shapes) === JSON.stringify(this.shapes)) return this.onChange();
    this.#become({ shapes, past: [...this.#now.past, this.shapes].slice(-STEPS_KEPT), future: [] });
  }

  #become(state) {
    this.#now = state;
    if (!this.#sending) this.#send();
    this.onChange();
  }

  async #send() {
    this.#sending = true;
    try {
      while (this.#accepted !== this.#now) {
        const state = this.#now;
        const body = { drawing: toDrawing(state.shapes), revision: this.#revision };
        this.#note(await (await call(cameraPath(this.camera, "drawing"), "PUT", body)).json());
        this.#accepted = state;
        this.edited = true;
      }
    } catch (error) {
      toast(error.status === CONFLICT ? "The drawing was changed elsewhere; try again." : `Not changed: ${error.message}`);
      this.#now = this.#accepted;
    }
    this.#sending = false;
    this.onChange();
  }

  #note({ revision, unsaved, view }) {
    this.#revision = revision;
    this.unsaved = unsaved;
    this.view = view;
  }
}
