// Fetches one frame after another, and paints it with its tracks.
import { call, cameraPath, withQuery } from "../api.js";
import { byId, refill, sleep, untilVisible } from "../dom.js";
import { Room } from "./room.js";
import { Trails, explanation, paintTrack } from "./tracks.js";

const canvas = byId("picture");
const NEWLINE = 10;
const NO_NEW_FRAME = 204;
const HEAT_REFRESH_MS = 10000;

// The id outlives a reload of the page, which would otherwise take a second seat.
const viewer = (performance.getEntriesByType("navigation")[0]?.type === "reload" && sessionStorage.viewer) || Math.random().toString(36).slice(2);
sessionStorage.viewer = viewer;

const decoded = (bytes) => createImageBitmap(new Blob([bytes]));

export class Picture {
  view = "picture";
  paused = false;
  problem = null;
  frame = null; // the image, the tracks in it, and its mask if that was asked for
  #camera = null;
  #trails = new Trails();
  #heat = {};

  /** `live` gives `isShown`, the `camera`'s status, and `render()`. */
  constructor(live) {
    this.live = live;
    this.#run();
  }

  watch(camera) {
    this.#camera = camera;
    this.frame = null;
    this.paused = false;
    this.#trails = new Trails();
    this.#heat = {};
    this.paint();
  }

  show(view) {
    this.view = view;
    this.paint();
  }

  trackAt([x, y]) {
    return this.frame?.tracks.find(({ box, state }) => state !== "lost" && box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3]);
  }

  /** The map is drawn on the board, so it is fetched only while shown. */
  async refreshHeat() {
    const heat = this.#heat;
    if (this.view !== "heat" || performance.now() - heat.at < HEAT_REFRESH_MS) return;
    heat.image = await decoded(await (await call(cameraPath(this.#camera, "heat.png"))).blob());
    heat.at = performance.now();
    this.paint();
  }

  paint() {
    const { clientWidth: width, clientHeight: height } = canvas;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const tracks = this.frame?.tracks.filter((track) => track.state !== "lost") ?? [];
    if (this.view === "mask") refill(byId("mask-notes"), tracks, () => tracks.map((track) => explanation(track, this.frame.size_is_guess)));
    if (!this.frame) return;
    const context = canvas.getContext("2d");
    const layer = (image, alpha, blend = "source-over") => {
      Object.assign(context, { globalAlpha: alpha, globalCompositeOperation: blend });
      if (image) context.drawImage(image, 0, 0, width, height);
      Object.assign(context, { globalAlpha: 1, globalCompositeOperation: "source-over" });
    };
    context.scale(devicePixelRatio, devicePixelRatio);
    context.fillRect(0, 0, width, height);
    if (this.view === "mask") {
      layer(this.frame.image, 0.35, "luminosity");
      layer(this.frame.mask, 0.8, "lighter");
    } else {
      layer(this.frame.image, this.view === "heat" ? 0.5 : 1);
      layer(this.view === "heat" && this.#heat.image, 1);
    }
    const room = new Room(width, height);
    for (const track of tracks) paintTrack(context, track, this.#trails.of(track), room);
  }

  async #run() {
    for (;;) {
      await untilVisible();
      // A paused picture is fetched once more with its mask, so that the mask can be shown without moving on.
      // It is fetched again when a shape changes, since each track's notes say which limits leave it out.
      const isStill = this.paused || this.live.camera?.ended;
      const lacksMask = (this.paused || this.view === "mask") && (!this.frame?.mask || (isStill && this.frame.revision !== this.live.drawing.revision));
      if (!this.live.isShown || (this.paused && !lacksMask)) {
        await sleep(0.1);
        continue;
      }
      const [problem, hadFrame] = [this.problem, Boolean(this.frame)];
      this.problem = await this.#next(this.#camera, lacksMask && hadFrame).then(() => null, (error) => error.message);
      if (problem !== this.problem || hadFrame !== Boolean(this.frame)) this.live.render();
      if (this.problem) await sleep(1);
    }
  }

  async #next(camera, again) {
    const query = { viewer, after: this.frame?.number, mask: this.view === "mask" || again, again };
    const { revision } = this.live.drawing;
    const response = await call(withQuery(cameraPath(camera, "frame"), query));
    if (response.status === NO_NEW_FRAME) return void (again && (await sleep(1)));
    const bytes = new Uint8Array(await response.arrayBuffer());
    const split = bytes.indexOf(NEWLINE);
    const frame = { ...JSON.parse(new TextDecoder().decode(bytes.subarray(0, split))), revision };
    frame.image = await decoded(bytes.subarray(split + 1));
    frame.mask &&= await decoded(Uint8Array.from(atob(frame.mask), (character) => character.charCodeAt(0)));
    const isWanted = camera === this.#camera && (again || !this.paused || !this.frame?.mask);
    for (const image of isWanted ? [this.frame?.image, this.frame?.mask] : [frame.image, frame.mask]) image?.close();
    if (!isWanted) return;
    this.frame = frame;
    this.#trails.extend(frame, this.live.camera.view === "overhead");
    byId("stage").style.setProperty("--aspect", frame.image.width / frame.image.height);
    this.paint();
  }
}
