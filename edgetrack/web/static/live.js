// Fetches one frame after another, and paints it with its tracks.
import { call, cameraPath } from "./api.js";
import { byId, sleep, untilVisible } from "./dom.js";
import { Trails, paintTrack } from "./tracks.js";

const canvas = byId("picture");
const NEWLINE = 10;
const NO_NEW_FRAME = 204;
const HEAT_REFRESH_MS = 3000;

// The id outlives a reload of the page, which would otherwise take a second seat.
const viewer = (performance.getEntriesByType("navigation")[0]?.type === "reload" && sessionStorage.viewer) || Math.random().toString(36).slice(2);
sessionStorage.viewer = viewer;

export class Live {
  view = "picture";
  paused = false;
  problem = null;
  frame = null; // the picture, and the tracks in it
  #camera = null;
  #trails = new Trails();
  #heat = { paths: null, at: 0, image: null };

  /** `page` gives the current `drawing`, and `render()`. */
  constructor(page) {
    this.page = page;
    this.#run();
  }

  watch(camera) {
    this.#camera = camera;
    this.frame = null;
    this.paused = false;
    this.#trails = new Trails();
    this.#heat = { paths: null, at: 0, image: null };
    this.paint();
  }

  show(view) {
    this.view = view;
    this.paused = false;
    this.paint();
  }

  trackAt([x, y]) {
    return this.frame?.tracks.find(({ box, state }) => state !== "lost" && box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3]);
  }

  /** The map is drawn on the board, so it is fetched only while shown and when there is a new path to add. */
  async refreshHeat(paths) {
    const heat = this.#heat;
    if (this.view !== "heat" || paths === heat.paths || performance.now() - heat.at < HEAT_REFRESH_MS && heat.image) return;
    const image = await createImageBitmap(await (await call(cameraPath(this.#camera, "heat.png"))).blob());
    Object.assign(heat, { paths, image, at: performance.now() });
    this.paint();
  }

  paint() {
    const { clientWidth: width, clientHeight: height } = canvas;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    if (!this.frame) return;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.imageSmoothingQuality = "high";
    context.globalAlpha = this.view === "heat" ? 0.5 : 1;
    context.drawImage(this.frame.image, 0, 0, width, height);
    context.globalAlpha = 1;
    if (this.view === "heat" && this.#heat.image) context.drawImage(this.#heat.image, 0, 0, width, height);
    const style = { width, height, explain: this.view === "mask", sizeIsGuess: this.frame.size_is_guess };
    for (const track of this.frame.tracks) paintTrack(context, track, this.#trails.of(track), style);
  }

  async #run() {
    for (;;) {
      await untilVisible();
      if (!this.#camera || this.paused) {
        await sleep(0.1);
        continue;
      }
      const [problem, hadFrame] = [this.problem, Boolean(this.frame)];
      this.problem = await this.#next(this.#camera).then(() => null, (error) => error.message);
      if (problem !== this.problem || hadFrame !== Boolean(this.frame)) this.page.render();
      if (this.problem) await sleep(1);
    }
  }

  async #next(camera) {
    const query = new URLSearchParams({ viewer, view: this.view, after: this.frame?.number ?? 0 });
    const response = await call(cameraPath(camera, `frame?${query}`));
    if (response.status === NO_NEW_FRAME) return;
    const bytes = new Uint8Array(await response.arrayBuffer());
    const split = bytes.indexOf(NEWLINE);
    const image = await createImageBitmap(new Blob([bytes.subarray(split + 1)], { type: "image/jpeg" }));
    if (camera !== this.#camera || this.paused) return image.close();
    this.frame?.image.close();
    this.frame = { ...JSON.parse(new TextDecoder().decode(bytes.subarray(0, split))), image };
    this.#trails.extend(this.frame, this.page.drawing.view === "overhead");
    byId("stage").style.setProperty("--aspect", image.width / image.height);
    this.paint();
  }
}
