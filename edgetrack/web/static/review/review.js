// The Review view: a day's timeline, and one card for each visit.
import { address, go, link } from "../address.js";
import { getJson, openMedia, withQuery } from "../api.js";
import { byId, offer, onClick, say } from "../dom.js";
import { Catalog } from "../catalog.js";
import { capital, dayAfter } from "../words.js";
import { card } from "./cards.js";
import { showTimeline } from "./timeline.js";
import { VisitDialog } from "./visit.js";

const form = byId("review-filters");
const list = byId("visits");
const ANY_DAY = "any";
const REFRESH_MS = 5000;
const MAX_PAGES = 20;

export class Review {
  #catalog = new Catalog();
  #cards = new Map(); // by the visit's id
  #shown = { key: null };
  #day = null;
  #markedId = null; // the visit that was last open
  #isFromCard = false; // whether Back leads from the open visit to this list

  /** `page` gives the `status`, and `refresh()`. */
  constructor(page) {
    this.page = page;
    this.dialog = new VisitDialog(() => this.#closed(), (visit) => this.#changed(visit));
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("change", ({ target: { name, value, checked } }) => {
      if (name === "day") go({ day: value || ANY_DAY, hour: "" });
      else if (name === "camera") go({ camera: value, place: this.#places(value).includes(address().place) && address().place });
      else go({ [name]: name === "left_out" ? checked && "1" : value });
    });
    const step = (days) => go({ day: dayAfter(this.#day ?? this.#catalog.today, days), hour: "" });
    onClick(byId("day-before"), () => step(-1));
    onClick(byId("day-after"), () => step(1));
    onClick(byId("any-day"), () => go({ day: this.#day ? ANY_DAY : "", hour: "" }));
    onClick(byId("more-visits"), () => this.#showMore());
  }

  async refresh() {
    const { visit, clip, t, view, ...chosen } = address();
    const key = JSON.stringify(chosen);
    const isNew = key !== this.#shown.key;
    if (isNew) await openMedia();
    if (visit || clip) await this.dialog.show({ visit, clip, t });
    else this.leave();
    if (isNew || (performance.now() - this.#shown.at > REFRESH_MS && !byId("visit").open)) await this.#load(key, chosen, isNew);
  }

  leave() {
    this.#isFromCard = false;
    this.dialog.close();
  }

  #open({ id }) {
    [this.#markedId, this.#isFromCard] = [id, true];
    go({ visit: id });
    this.#showCards(this.#visits());
  }

  /** A link has no list behind it, so it closes onto its visit's own day. */
  async #closed() {
    if (this.#isFromCard) return history.back();
    const { id, day, hour } = this.dialog.visit ?? {};
    const first = id && (await getJson(withQuery("api/visits", { day })).catch(() => null));
    const isNear = !first || first.visits.some((visit) => visit.id === id);
    [this.#markedId, this.#shown] = [id, { key: null }];
    location.replace(link({ ...address(), view: "review", visit: "", clip: "", t: "", ...(id && { day, hour: !isNear && hour }) }));
  }

  async #load(key, chosen, isNew) {
    await this.#catalog.load();
    this.#day = chosen.day === ANY_DAY ? null : (chosen.day ?? this.#catalog.lastDay);
    const [, kind, name] = chosen.place?.match(/^(line|zone) (.*)$/) ?? [];
    const { camera, label, color, left_out } = chosen;
    const filter = { day: this.#day, camera, label, color, left_out, ...(kind && { [kind]: name }) };
    const query = { ...filter, hour: chosen.hour };
    this.#showFilters(chosen, isNew);
    const [found, timeline] = await Promise.all([this.#find(query, isNew, chosen.hour), this.#day && getJson(withQuery("api/timeline", filter))]);
    this.#shown = { key, query, next: found.next, at: performance.now() };
    showTimeline(timeline, chosen.hour);
    this.#showCards(found.visits);
    if (isNew) this.#cards.get(this.#markedId)?.element.querySelector("button").focus();
    const isFiltered = Boolean(camera || label || color || left_out || kind || chosen.hour);
    say(byId("no-visits"), !found.visits.length && whyEmpty(timeline, isFiltered));
    const { cameras } = this.page.status;
    byId("no-pictures").hidden = !cameras.length || cameras.some((each) => each.records) || found.visits.some((visit) => visit.picture);
  }

  /** The newest visits, down to one that is shown already or is marked, and after them the earlier ones that are shown. */
  async #find(query, isNew, hour) {
    const isSameList = !isNew && query.day === this.#shown.query.day;
    const sought = isSameList ? this.#visits()[0]?.id : hour && this.#markedId;
    const found = { visits: [] };
    for (let pages = 0; pages < MAX_PAGES; pages++) {
      const { visits, next } = await getJson(withQuery("api/visits", { ...query, before: found.next }));
      Object.assign(found, { visits: [...found.visits, ...visits], next });
      if (!next || !sought || visits.some(({ id }) => id === sought)) break;
    }
    const last = isSameList && found.next ? this.#visits().findIndex(({ id }) => id === found.visits.at(-1).id) : -1;
    return last < 0 ? found : { visits: [...found.visits, ...this.#visits().slice(last + 1)], next: this.#shown.next };
  }

  #places(camera) {
    return ["line", "zone"].flatMap((kind) => this.#catalog.names(`${kind}s`, camera).map((name) => `${kind} ${name}`));
  }

  #showFilters({ camera = "", label = "", color = "", place = "", left_out: leftOut }, isNew) {
    const { elements } = form;
    // Setting a date while it is being typed would throw the user back to its first part.
    if ((isNew || document.activeElement !== elements.day) && elements.day.value !== (this.#day ?? "")) elements.day.value = this.#day ?? "";
    byId("any-day").setAttribute("aria-pressed", !this.#day);
    offer(elements.camera, this.#catalog.cameraChoices(), camera);
    offer(elements.label, this.#catalog.labelChoices(), label);
    offer(elements.color, [["", "Any colour"], ...this.#catalog.colors.map((word) => [word, capital(word)])], color);
    offer(elements.place, [["", "Anywhere"], ...this.#places(camera).map((words) => [words, capital(words)])], place);
    elements.left_out.checked = Boolean(leftOut);
  }

  /** A card that has not changed stays in place, and with it the focus and its picture. */
  #showCards(visits) {
    const options = { withCamera: this.#catalog.cameras.length > 1, withDate: !this.#day, open: (visit) => this.#open(visit) };
    const old = this.#cards;
    this.#cards = new Map(visits.map((visit) => {
      const key = JSON.stringify([visit, options]);
      return [visit.id, old.get(visit.id)?.key === key ? old.get(visit.id) : { key, visit, element: card(visit, options) }];
    }));
    for (const [id, kept] of old) if (this.#cards.get(id) !== kept) kept.element.remove();
    [...this.#cards.values()].forEach(({ element }, index) => list.children[index] !== element && list.insertBefore(element, list.children[index] ?? null));
    for (const [id, { element }] of this.#cards) element.firstChild.ariaCurrent = id === this.#markedId;
    byId("more-visits").hidden = !this.#shown.next;
  }

  #visits() {
    return [...this.#cards.values()].map(({ visit }) => visit);
  }

  async #showMore() {
    const { key, query, next } = this.#shown;
    const found = await getJson(withQuery("api/visits", { ...query, before: next }));
    if (key !== this.#shown.key || next !== this.#shown.next) return;
    this.#shown.next = found.next;
    this.#showCards([...this.#visits(), ...found.visits]);
    this.#cards.get(found.visits[0]?.id)?.element.querySelector("button").focus({ preventScroll: true });
  }

  /** After a deletion: `id` of the visit that is gone, if one is, and the `clips` that are. */
  #changed({ id, clips }) {
    const others = this.#visits().filter((visit) => visit.id !== id);
    this.#showCards(others.map((visit) => ({ ...visit, clips: visit.clips.filter((name) => !clips.includes(name)) })));
    this.#shown.at = -Infinity;
    this.page.refresh();
  }
}

function whyEmpty(timeline, isFiltered) {
  if (timeline?.hours.every(({ watched }) => !watched)) return "Nothing was watched on this day.";
  if (isFiltered) return "No visit matches these filters.";
  return timeline ? "Nothing moved while the camera watched." : "Nothing has been seen yet.";
}
