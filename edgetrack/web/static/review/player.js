// Plays a clip with its visit's box, and follows one that is still being recorded.
import { byId, svg } from "../dom.js";

const [video, layer] = byId("player").children;
const boxes = layer.firstElementChild;
const LEAD_S = 2; // a clip starts this long before the moment that was asked for
const MAX_GAP_S = 1; // no box is drawn between two that are further apart

export class Player {
  clip = null;
  #visitId = null;
  #isPartial = false; // what the video has loaded may be less than there is by now
  #painting = null;

  constructor() {
    for (const name of ["play", "seeked", "loadeddata"]) video.addEventListener(name, () => this.#paint());
    // Only the top layer shows above a video in full screen.
    document.addEventListener("fullscreenchange", () => {
      layer.popover = document.fullscreenElement === video ? "manual" : null;
      if (layer.popover) layer.showPopover();
    });
  }

  get hasFailed() { return Boolean(this.clip && video.error) && !this.#isPartial; }

  /** Call it again with news of the same clip. `moment` is a Unix time. */
  play(clip, visitId, moment) {
    const isSame = clip.name === this.clip?.name;
    [this.clip, this.#visitId] = [clip, visitId];
    if (!isSame) this.#load(Math.max((moment ?? clip.start) - clip.start - LEAD_S, 0));
    else if (this.#isPartial && (video.ended || video.error)) this.#load(video.currentTime);
    this.#paint();
  }

  unload() {
    this.clip = null;
    video.removeAttribute("src");
    video.load();
    byId("player").hidden = true;
  }

  #load(from) {
    this.#isPartial = this.clip.is_open;
    video.src = `${this.clip.name}?at=${Date.now()}#t=${from}`; // a browser keeps a video by its address
    byId("player").hidden = false;
    video.play().catch(() => {}); // it may want a tap first
  }

  #paint() {
    cancelAnimationFrame(this.#painting);
    if (!this.clip || !video.videoWidth) return;
    byId("player").style.setProperty("--aspect", video.videoWidth / video.videoHeight);
    boxes.setAttribute("viewBox", `0 0 ${video.videoWidth} ${video.videoHeight}`);
    const tracks = Object.entries(this.clip.boxes).filter(([id]) => !this.#visitId || id === this.#visitId);
    const percent = (fraction) => `${fraction * 100}%`;
    boxes.replaceChildren(...tracks.map(([, samples]) => boxAt(samples, video.currentTime)).filter(Boolean).map(([left, top, right, bottom]) =>
      svg("rect", { x: percent(left), y: percent(top), width: percent(right - left), height: percent(bottom - top) })));
    if (!video.paused) this.#painting = requestAnimationFrame(() => this.#paint());
  }
}

/** `samples` are a time and four edges each, in order of time. */
function boxAt(samples, time) {
  const next = samples.findIndex(([t]) => t > time);
  if (next < 1) return null;
  const [[from, ...before], [to, ...after]] = samples.slice(next - 1, next + 1);
  return to - from > MAX_GAP_S ? null : before.map((edge, index) => edge + ((after[index] - edge) * (time - from)) / (to - from));
}
