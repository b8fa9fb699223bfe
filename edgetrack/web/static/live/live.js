// The Live view: one camera's picture, its shapes and its state.
import { address } from "../address.js";
import { byId } from "../dom.js";
import { Drawing } from "./drawing.js";
import { refreshEvents } from "./events.js";
import { Gestures } from "./gestures.js";
import { connectGuide, showGuide } from "./guide.js";
import { showInspector } from "./inspector.js";
import { connectKeys } from "./keys.js";
import { drawOverlay } from "./overlay.js";
import { Picture } from "./picture.js";
import { showSaving } from "./saving.js";
import { connectSystem, showSystem } from "./system.js";
import { connectToolbar, showToolbar } from "./toolbar.js";
import { showTotals } from "./totals.js";

export class Live {
  isShown = false;
  camera = null; // its part of the status
  drawing = null;
  #announced = null;
  #drawings = new Map(); // by camera, so that a look at another one costs no draft and no undo

  /** `page` gives the `status`, and `refresh()`. */
  constructor(page) {
    this.page = page;
    this.gestures = new Gestures(this);
    this.picture = new Picture(this);
    for (const connect of [connectToolbar, connectKeys, connectGuide, connectSystem]) connect(this);
    new ResizeObserver(() => {
      this.picture.paint();
      this.render();
    }).observe(byId("stage"));
    addEventListener("beforeunload", (event) => [...this.#drawings.values()].some(({ openEdits }) => openEdits.length) && event.preventDefault());
  }

  get mayDraw() { return Boolean(this.drawing?.isLoaded) && this.page.status.may_write; }

  show(isShown) {
    this.isShown = isShown;
    const { cameras } = this.page.status;
    for (const [name, drawing] of this.#drawings) {
      if (cameras.some((camera) => camera.name === name)) continue;
      drawing.forget();
      this.#drawings.delete(name);
    }
    for (const { name } of cameras) if (!this.#drawings.has(name)) this.#drawings.set(name, new Drawing(name, () => this.render()));
    if (!isShown) return;
    const named = (wanted) => cameras.find(({ name }) => name === wanted);
    const { name } = (this.camera = named(address().camera) ?? named(this.camera?.name) ?? cameras[0]);
    if (this.drawing !== this.#drawings.get(name)) {
      this.drawing = this.#drawings.get(name);
      this.picture.watch(name);
      this.gestures.choose(null);
    }
    this.render();
  }

  async refresh() {
    await Promise.all([this.drawing.follow(this.camera.drawing), refreshEvents(this.camera.name), this.picture.refreshHeat()]);
  }

  render() {
    if (!this.isShown) return;
    showGuide();
    showToolbar(this);
    showSaving(this.drawing, [...this.#drawings.values()].filter((other) => other !== this.drawing), this.page.status.config_file);
    drawOverlay(this.drawing, this.gestures, this.camera.rules);
    showInspector(this.drawing, this.mayDraw);
    showTotals(this);
    showSystem(this.page.status, this.camera);
    this.#announce();
  }

  /** Tells other parts of the page which shape is in hand, as it is now: drawn, dragged or selected. */
  #announce() {
    const { draft, moving } = this.gestures;
    const { kind, name, points, settings = {} } = draft ?? moving ?? this.drawing.selected ?? {};
    const detail = { camera: this.camera.name, shape: kind ? { kind, name, points, settings } : null, isMoving: Boolean(draft ?? moving) };
    if (JSON.stringify(detail) !== this.#announced) document.dispatchEvent(new CustomEvent("shape", { detail }));
    this.#announced = JSON.stringify(detail);
  }
}
