// One visit in full, with its clip. The address names it, so that Back closes it, and a reload or an alert opens it.
import { call, getJson, withQuery } from "../api.js";
import { byId, confirmed, html, onClick, refill, say } from "../dom.js";
import { date, metres, second } from "../words.js";
import { UNDATED, happenings, lengthOf, portrait, swatches, titleOf } from "./cards.js";
import { Player } from "./player.js";

const dialog = byId("visit");
const NOT_FOUND = 404;

const ifThere = (path) => getJson(path).catch((error) => (error.status === NOT_FOUND ? null : Promise.reject(error)));
const clipNamed = (name) => ifThere(withQuery("api/clip", { name }));

export class VisitDialog {
  visit = null;
  #player = new Player();
  #wanted = null; // the address's `visit`, `clip` and `t`
  #chosenClip = null;
  #isFinal = false;

  /** `onClosed` hears that the user has closed it. `onDeleted` hears the `id` of a visit, and the names of `clips`. */
  constructor(onClosed, onDeleted) {
    this.onDeleted = onDeleted;
    byId("close-visit").addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => !dialog.open && this.#wanted && onClosed());
  }

  close() {
    this.#wanted = this.visit = null;
    this.#player.unload();
    dialog.close();
  }

  /** Call it again and again: a visit that goes on gains its picture, its crossings and its clips. */
  async show(wanted) {
    if (JSON.stringify(wanted) !== JSON.stringify(this.#wanted)) {
      this.#player.unload();
      [this.#wanted, this.#chosenClip, this.#isFinal, this.visit] = [wanted, wanted.clip, false, null];
      byId("visit-title").textContent = "";
      for (const id of ["visit-details", "visit-actions"]) refill(byId(id), null, () => []);
      say(byId("clip-problem"), "");
      if (!dialog.open) dialog.showModal();
    }
    if (!this.#isFinal) await this.#load(this.#wanted);
    if (this.#player.hasFailed) say(byId("clip-problem"), "This browser cannot play the clip. Download it instead.");
    else if (this.#isFinal && this.#player.clip) this.#player.play(this.#player.clip, this.visit.id);
  }

  async #load(wanted) {
    let clip = this.#chosenClip && (await clipNamed(this.#chosenClip));
    const id = wanted.visit ?? clip?.visit;
    const visit = id ? await ifThere(`api/visits/${encodeURIComponent(id)}`) : null;
    // Of several clips, the one that shows the alert's moment.
    for (const name of clip ? [] : (visit?.clips ?? [])) {
      const next = await clipNamed(name);
      if (clip && !(next?.start <= Number(wanted.t))) break;
      clip = next;
    }
    if (wanted !== this.#wanted) return;
    [this.visit, this.#chosenClip, this.#isFinal] = [visit, clip?.name ?? wanted.clip, Boolean(visit?.ended) && !clip?.is_open];
    if (clip) this.#player.play(clip, visit?.id, wanted.t ? Number(wanted.t) : visit?.start);
    else this.#player.unload();
    byId("visit-title").textContent = visit ? titleOf(visit) : clip ? `${clip.camera}, ${date(clip.start)}, ${second(clip.start)}` : "Not found";
    say(byId("clip-problem"), clip?.is_open ? "Still recording." : !visit && !clip && "This is not stored yet, or has been deleted.");
    refill(byId("visit-details"), visit, () => (visit ? details(visit) : []));
    refill(byId("visit-actions"), [visit, clip?.name, clip?.is_open], () => this.#actions(visit, clip));
  }

  #actions(visit, clip) {
    const button = (attributes, words, action) => onClick(html("button", attributes, words), action);
    const choose = (name) => {
      this.#chosenClip = name;
      return this.#load(this.#wanted);
    };
    const parts = visit?.clips.length > 1 ? visit.clips : [];
    return [
      ...parts.map((name, index) => button({ "aria-pressed": name === clip?.name }, `Clip ${index + 1}`, () => choose(name))),
      clip && html("a", { id: "download-clip", class: "button", href: `${clip.name}?download=1`, download: "" }, "Download clip"),
      clip && button({ id: "delete-clip", class: "danger writes" }, "Delete clip", () => this.#deleteClip(clip)),
      visit?.ended && button({ id: "delete-visit", class: "danger writes" }, "Delete visit", () => this.#deleteVisit(visit)),
    ];
  }

  async #deleteClip({ name }) {
    if (!(await confirmed({ title: "Delete this clip?", words: "It goes for every visit that it shows. This cannot be undone.", yes: "Delete" }))) return;
    await call(name, "DELETE");
    dialog.close();
    this.onDeleted({ clips: [name] });
  }

  async #deleteVisit({ id, clips }) {
    const words = `Its picture goes too, for good${clips.length ? ", and so does a clip that no other visit has" : ""}. Its crossings stay in the counts.`;
    if (!(await confirmed({ title: "Delete this visit?", words, yes: "Delete" }))) return;
    await call(`api/visits/${encodeURIComponent(id)}`, "DELETE");
    dialog.close();
    this.onDeleted({ id, clips: [] });
  }
}

function details(visit) {
  const facts = [date(visit.start), second(visit.start), visit.is_undated && UNDATED, lengthOf(visit), visit.camera, visit.size_m && `${metres(visit.size_m)} high`];
  const verbs = { line: "Crossed ", zone: "In ", "left-out": "" };
  return [
    html("span", { class: "portrait" }, portrait(visit)),
    html("div", {},
      html("p", { class: "title" }, facts.filter(Boolean).join(" · "), swatches(visit.colors)),
      html("ol", {}, happenings(visit).sort((a, b) => a[2] - b[2]).map(([kind, words, time]) =>
        html("li", {}, html("time", { class: "quiet" }, second(time)), html("span", { class: kind }, verbs[kind], words)))),
      visit.is_cut && html("p", { class: "quiet" }, "Only the first 100 of each kind are listed. The counts have them all.")),
  ];
}
