// The Settings view: a card for each camera, alert and inside count, and for the board. With no camera, it is the set-up.
import { address, link } from "../address.js";
import { call, getJson, keepSettingsToken } from "../api.js";
import { byId, confirmed, html, onClick, refill, say } from "../dom.js";
import { brokerState, cameraState } from "../health.js";
import { counted, moment } from "../words.js";
import { cameraBody, cameraFields } from "./camera.js";
import { alertFields, brokerFields, generalFields, occupancyFields } from "./fields.js";
import { Form, report } from "./form.js";

const UNAUTHORIZED = 401;
const randomTopic = () => `edgetrack-${[...crypto.getRandomValues(new Uint8Array(10))].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
const withoutName = ({ name, ...changes }) => changes;

const KINDS = {
  cameras: {
    noun: "camera", fields: cameraFields, body: cameraBody, removal: "Its lines and zones go too. Its counts, pictures and clips stay until they age out.",
    fresh: () => ({ name: "front", tls_verify: true, timezone: Intl.DateTimeFormat().resolvedOptions().timeZone }),
  },
  alerts: {
    noun: "alert", fields: alertFields, test: "Send a test", removal: "Nothing more is sent to it.",
    fresh: () => ({ name: "phone", service: "ntfy", topic: randomTopic(), events: ["zone_entered"], interval_s: 60, offline_s: 60 }),
  },
  occupancy: { noun: "count", fields: occupancyFields, removal: "Its lines go on counting.", fresh: () => ({ name: "inside", reset_at: "03:00" }) },
  general: { title: "Time, units and links", fields: generalFields },
  mqtt: { title: "Broker (MQTT)", fields: brokerFields, test: "Try it" },
};

export class Settings {
  #settings = null;

  /** `page` gives the `status`, and `refresh()`. */
  constructor(page) {
    this.page = page;
    byId("unlock").addEventListener("submit", async (event) => {
      event.preventDefault();
      keepSettingsToken(new FormData(event.target).get("settings_token"));
      event.target.reset();
      await this.#load().catch((error) => error.message).then((problem) =>
        say(byId("unlock-problem"), problem ?? (!this.#settings && "That token was refused.")));
    });
    onClick(byId("lock"), () => {
      keepSettingsToken(null);
      this.leave();
      return this.#load();
    });
    for (const button of document.querySelectorAll("[data-add]")) onClick(button, () => this.#add(button.dataset.add));
  }

  /** The file is read afresh at the next visit. */
  leave() {
    this.#settings = null;
    byId("sections").hidden = byId("unlock").hidden = true;
  }

  async refresh() {
    const { status } = this.page;
    byId("settings-off").hidden = status.has_settings;
    if (status.has_settings && !this.#settings && byId("unlock").hidden) await this.#load();
    byId("sections").classList.toggle("linked", Boolean(this.#settings?.general["web.url"]));
    for (const card of byId("sections").querySelectorAll("details")) showState(card, status);
  }

  async #load() {
    const settings = await getJson("api/settings").catch((error) => (error.status === UNAUTHORIZED ? null : Promise.reject(error)));
    this.#settings = settings;
    [byId("unlock").hidden, byId("sections").hidden] = [Boolean(settings), !settings];
    for (const [kind, { noun }] of Object.entries(KINDS)) {
      const names = !settings ? [] : noun ? Object.keys(settings[kind]) : [null];
      byId(`${kind}-forms`).replaceChildren(...names.map((name) => this.#card(kind, name)));
    }
    if (!settings) return;
    const isFirst = !Object.keys(settings.cameras).length;
    byId("sections").classList.toggle("first", isFirst);
    const asked = [...byId("cameras-forms").children].find(({ dataset }) => dataset.name === address().camera);
    if (asked) asked.open = true;
    if (isFirst) this.#add("cameras");
    else if (address().add === "alerts" && !Object.keys(settings.alerts).length) this.#add("alerts");
    this.page.refresh();
  }

  #add(kind) {
    const list = byId(`${kind}-forms`);
    const card = list.querySelector(".new") ?? list.appendChild(this.#card(kind, null, true));
    card.open = true;
    card.firstChild.focus();
    card.scrollIntoView({ block: "nearest" });
  }

  #card(kind, name, isNew = false) {
    const { noun, title, fields, fresh, test, body = withoutName } = KINDS[kind];
    const [settings, { status }] = [this.#settings, this.page];
    const isFirst = !Object.keys(settings.cameras).length;
    const values = isNew ? fresh() : noun ? { uses_large: true, ...settings[kind][name] } : settings[kind];
    if (isNew && values.name in settings[kind]) values.name += Object.keys(settings[kind]).length + 1;
    const path = (typed) => `api/settings/${kind}${noun ? `/${encodeURIComponent(name ?? typed.name)}` : ""}`;
    const form = new Form(path, fields({ values, isNew, isFirst, settings, status }, () => form), values, isNew);
    const output = html("output", {});
    const act = (button, waiting, action) => report(button, output, waiting, action, (message) => form.inWords(message));
    const tryIt = async () => (await form.send(body(form.changes, isNew), true)).words ?? "The test was sent. Look for it on your phone, or wherever it goes.";
    const remove = () => (isNew ? card.remove() : this.#remove(kind, name, path()));
    const save = html("button", { class: "primary save" }, isNew ? `Add the ${noun}` : "Save");
    form.element.append(html("div", { class: "actions" }, save,
      test && html("button", { type: "button", class: "try", onclick: ({ target }) => act(target, "Waiting for an answer…", tryIt) }, test),
      noun && !isFirst && onClick(html("button", { type: "button", class: "danger" }, isNew ? "Cancel" : "Remove"), remove)), output);
    form.element.addEventListener("submit", (event) => {
      event.preventDefault();
      act(save, "Saving…", () => this.#save(kind, name ?? form.values.name, form, card, body(form.changes, isNew)));
    });
    const heading = title ?? name ?? (isFirst ? "Set up your first camera" : `A new ${noun}`);
    const card = html("details", { class: `card ${isNew ? "new" : ""}`, "data-kind": kind, "data-name": name ?? undefined },
      html("summary", {}, html("b", {}, heading), html("span", {})), form.element);
    return card;
  }

  /** Only this card is built anew, so that what was typed in another one stays. */
  async #save(kind, name, form, card, body) {
    const { job, timezone } = form.values;
    if (job && timezone) await call("api/settings/general", "PATCH", { timezone });
    this.#settings = await form.send(body);
    this.page.refresh();
    if (job) return void (location.hash = link({ camera: name, job }));
    const saved = Object.assign(this.#card(kind, KINDS[kind].noun ? name : null), { open: true });
    card.replaceWith(saved);
    saved.querySelector(".save").focus();
    Object.assign(saved.querySelector("form > output"), { className: "good", textContent: this.#settings.restarts ? "Saved. edgetrack restarts, and is back in a few seconds." : "Saved." });
  }

  async #remove(kind, name, path) {
    if (!(await confirmed({ title: `Remove the ${KINDS[kind].noun} ${name}?`, words: KINDS[kind].removal, yes: "Remove" }))) return;
    await call(path, "DELETE");
    await this.#load();
  }
}

/** How each is doing, beside its name. */
function showState(card, { cameras, alerts, inside, broker }) {
  const { kind, name } = card.dataset;
  const camera = kind === "cameras" && cameras.find((each) => each.name === name);
  let [className, , textContent] = camera ? cameraState(camera) : kind === "mqtt" && broker.address ? brokerState(broker) : [];
  if (kind === "occupancy" && name in inside) textContent = `${inside[name]} inside now`;
  if (kind === "alerts" && name in alerts) {
    const { problem, waiting, sent_at: sentAt } = alerts[name];
    className = problem && "bad";
    textContent = [problem ?? (sentAt ? `Last sent ${moment(sentAt)}` : "Nothing sent since the start"), waiting && `${counted(waiting, "message")} waiting`].filter(Boolean).join(" · ");
  }
  Object.assign(card.firstChild.lastChild, { className: className ?? "", textContent: textContent ?? "" });
  if (camera) refill(card.querySelector(".keeps"), camera.keeps, () => camera.keeps.map((words) => html("li", {}, words)));
}
