// Turns a mouse, a finger or the keyboard's cursor on the picture into new and moved shapes.
import { ask, byId, sleep } from "../dom.js";
import { fromUnits, unitName } from "../words.js";
import { toPixels } from "./overlay.js";
import { KINDS, distance, freeName, isNamed, newShape, rectangle, shifted, tidy } from "./shapes.js";

const overlay = byId("overlay");
const TAP_PX = { mouse: 8, touch: 24 }; // a press that moves less is a tap
const SAME_CORNER_PX = 14;
const EDGE_PX = 6; // a point this near the frame's edge is meant to be on it
const TAP_ECHO_S = 0.4; // a browser follows a tap with a click, which must not land on a form that has just opened

const pixelsBetween = (a, b) => distance(toPixels(a), toPixels(b));

export class Gestures {
  tool = null;
  corners = []; // of the shape being drawn
  moving = null; // the shape being dragged, as it would be if let go now
  cursor = null; // where the keyboard points
  isMeasuring = false;
  #press = null;
  #pointer = null;

  /** `live` gives the current `drawing`, the `picture`, `mayDraw` and `render()`. */
  constructor(live) {
    this.live = live;
    overlay.addEventListener("pointerdown", (event) => event.isPrimary && event.button === 0 && this.#down(event));
    overlay.addEventListener("pointermove", (event) => event.isPrimary && this.#move(event));
    overlay.addEventListener("pointerup", (event) => event.isPrimary && this.#up(event));
    // A finger scrolls the page, unless it lands on a handle.
    overlay.addEventListener("touchstart", (event) => this.#press?.mayMove && event.preventDefault(), { passive: false });
    overlay.addEventListener("pointercancel", () => this.#release());
  }

  get draft() {
    if (!this.tool) return null;
    const next = !this.isMeasuring && (this.cursor ?? this.#pointer);
    let points = this.corners;
    if (this.#isFirstDrag()) points = this.#spanned(this.#press.at, this.#pointer);
    else if (next && points.length) points = [...points, next];
    return points.length ? { kind: this.tool, points } : null;
  }

  get canFinish() { return Boolean(this.tool) && !KINDS[this.tool].corners && this.corners.length >= 3; }

  choose(tool) {
    Object.assign(this, { tool, corners: [], cursor: null, isMeasuring: false });
    byId("measure").close();
    if (tool) this.live.drawing.select(null);
    this.#release();
  }

  undo() {
    if (!this.corners.length) return this.live.drawing.undo();
    Object.assign(this, { corners: this.corners.slice(0, -1), isMeasuring: false });
    byId("measure").close();
    this.live.render();
  }

  startCursor() {
    this.cursor = this.corners.at(-1) ?? [0.5, 0.5];
    byId("stage").focus({ preventScroll: true });
  }

  moveCursor(step) {
    if (!this.cursor) this.startCursor();
    [this.cursor] = shifted([this.cursor], ...step);
    this.live.render();
  }

  addCorner(at) {
    if (this.isMeasuring) return;
    const box = this.tool === "size" && !this.corners.length && this.live.picture.trackAt(at)?.box;
    if (box) return this.finish([tidy(box.slice(0, 2)), tidy(box.slice(2))]);
    const ends = this.corners.length ? [this.corners[0], this.corners.at(-1)] : [];
    if (ends.some((corner) => pixelsBetween(corner, at) < SAME_CORNER_PX)) return this.canFinish && this.finish();
    this.corners = [...this.corners, at];
    this.live.render();
    if (this.corners.length === KINDS[this.tool].corners) this.finish();
  }

  async finish(points = this.corners) {
    const { tool: kind, live: { drawing } } = this;
    const settings = kind === "ground" ? await this.#measure() : {};
    if (!settings) return;
    this.choose(null);
    drawing.add(newShape(kind, points, settings, isNamed(kind) ? freeName(kind, drawing.shapes) : undefined));
  }

  /** The form stands beside or below the picture, so the numbered corners stay in view. */
  async #measure() {
    this.isMeasuring = true;
    for (const unit of document.querySelectorAll(".length-unit")) unit.textContent = unitName("m");
    this.live.render();
    await sleep(TAP_ECHO_S);
    const answer = this.isMeasuring && (await ask(byId("measure"), { modal: false }));
    if (answer) return { ground_m: rectangle([[0, 0], [answer.width, answer.depth].map((side) => fromUnits(Number(side), "m"))]) };
    if (this.isMeasuring) this.choose(null);
    return null;
  }

  #down(event) {
    const { drawing, mayDraw } = this.live;
    if (!mayDraw || this.isMeasuring) return;
    const isTouch = event.pointerType === "touch";
    this.#press = { at: place(event), dragged: false, tapPx: TAP_PX[isTouch ? "touch" : "mouse"] };
    this.cursor = null;
    const { corner, after, whole } = event.target.dataset;
    const id = Number(event.target.closest("[data-id]")?.dataset.id);
    document.activeElement.blur(); // so that what was typed goes to the shape that it was typed for
    overlay.setPointerCapture(event.pointerId);
    if (this.tool) return;
    const mayMove = !isTouch || (corner ?? after ?? whole) !== undefined;
    Object.assign(this.#press, { id, mayMove, corner: corner && Number(corner), after: after && Number(after) });
    if (isTouch) return; // nothing is drawn anew yet, or the touch would lose its target
    if (corner === undefined && after === undefined) {
      // Only the selected shape has handles, but a press on any shape's corner means that corner.
      const near = drawing.shapes.find((shape) => shape.id === id)?.points.findIndex((point) => pixelsBetween(point, this.#press.at) < SAME_CORNER_PX);
      if (near >= 0) this.#press.corner = near;
    }
    drawing.select(id, this.#press.corner ?? null);
  }

  #move(event) {
    this.#pointer = place(event);
    const press = this.#press;
    if (press) press.dragged ||= pixelsBetween(press.at, this.#pointer) > (this.tool ? press.tapPx : press.tapPx / 3);
    const shape = this.live.drawing?.selected;
    if (press?.dragged && press.mayMove && shape) this.moving = { ...shape, points: dragged(shape.points, press, this.#pointer) };
    if (this.tool || this.moving) this.live.render();
  }

  #up(event) {
    const [press, moving, isFirstDrag, at] = [this.#press, this.moving, this.#isFirstDrag(), place(event)];
    if (!press) return;
    const { drawing } = this.live;
    this.#release();
    if (press.after !== undefined) {
      drawing.replace(moving ?? { ...drawing.selected, points: dragged(drawing.selected.points, press, at) });
      drawing.select(press.id, press.after + 1);
    } else if (isFirstDrag && this.#isWideEnough(press, at)) this.finish(this.#spanned(press.at, at));
    else if (this.tool) this.addCorner(at);
    else if (moving || !press.dragged) {
      if (moving) drawing.replace(moving);
      drawing.select(press.id, press.corner ?? null);
    }
  }

  /** A tap that slips must not become a sliver of an area. */
  #isWideEnough({ at, tapPx }, to) {
    const sides = toPixels([Math.abs(to[0] - at[0]), Math.abs(to[1] - at[1])]);
    return Math.max(...sides) > tapPx && (Boolean(KINDS[this.tool].corners) || Math.min(...sides) > tapPx / 3);
  }

  #release() {
    this.#press = this.#pointer = this.moving = null;
    this.live.render();
  }

  /** One drag draws a whole shape, but a calibration's corners are never square to the picture. */
  #isFirstDrag() {
    return Boolean(this.tool) && this.tool !== "ground" && Boolean(this.#press?.dragged) && !this.corners.length;
  }

  #spanned(from, to) {
    return KINDS[this.tool].corners ? [from, to] : rectangle([from, to]);
  }
}

function place(event) {
  const { left, top, width, height } = overlay.getBoundingClientRect();
  const fraction = (pixels, size) => (pixels < EDGE_PX ? 0 : pixels > size - EDGE_PX ? 1 : pixels / size);
  return tidy([fraction(event.clientX - left, width), fraction(event.clientY - top, height)]);
}

function dragged(points, { at, corner, after }, to) {
  if (corner !== undefined) return points.map((point, index) => (index === corner ? to : point));
  if (after !== undefined) return [...points.slice(0, after + 1), to, ...points.slice(after + 1)];
  return shifted(points, to[0] - at[0], to[1] - at[1]);
}
