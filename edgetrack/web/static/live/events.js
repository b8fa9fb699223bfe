// The latest events in words, each with its snapshot.
import { call, cameraPath, getJson } from "../api.js";
import { byId, html } from "../dom.js";
import { LABELS, cssColor, duration, leftOut, moment, second, speed } from "../words.js";

const list = byId("events");
const items = new Map();

const bold = (text) => html("b", {}, text);
const seconds = (event) => duration(event.duration_s);
const COMMANDS = {
  enable: "Tracking started",
  disable: "Tracking stopped",
  arm: "Alerts switched on",
  disarm: "Alerts held",
  reset_counts: "Totals reset",
  reset_background: "Background relearnt",
  accept_view: "New view accepted",
};

const WORDS = {
  track_started: () => ["Appeared"],
  track_stopped: () => ["Stopped"],
  line_crossed: (event) => ["Crossed ", bold(event.line), `, ${event.direction}`, event.speed_kmh ? `, at ${speed(event.speed_kmh)}` : ""],
  zone_entered: (event) => ["Entered ", bold(event.zone)],
  zone_left: (event) => ["Left ", bold(event.zone), ` after ${seconds(event)}`],
  zone_dwell: (event) => ["In ", bold(event.zone), ` for ${seconds(event)}`],
  left_out: (event) => [html("span", { class: "left-out" }, leftOut(event))],
  commanded: ({ command, sender }) => [`${COMMANDS[command] ?? command}, ${sender === "page" ? "from the page" : "over MQTT"}`],
  scene_changed: () => ["The light or the view changed"],
  camera_online: () => ["Camera online"],
  camera_offline: (event) => [`Camera offline: ${event.reason}`],
};

export async function refreshEvents(camera) {
  const events = new Map((await getJson(cameraPath(camera, "events"))).map((event) => [`${camera}/${event.id}`, event]));
  for (const [key, item] of items) {
    if (events.has(key)) continue;
    item.remove();
    items.delete(key);
  }
  for (const [key, event] of [...events].reverse()) {
    if (!items.has(key)) list.prepend(items.set(key, build(camera, event)).get(key));
  }
  byId("no-events").hidden = items.size > 0;
}

function build(camera, event) {
  const snapshot = html("button", { class: "snapshot", "aria-label": "Snapshot", disabled: "", onclick: () => snapshot.classList.toggle("large") });
  // An event may be pushed out before its snapshot is fetched; it then goes without.
  if (event.has_snapshot) loadSnapshot(snapshot, cameraPath(camera, `snapshot.jpg?event=${event.id}`)).catch(() => {});
  const swatches = event.colors?.map(([rgb, share]) => html("i", { style: { background: cssColor(rgb), flex: share * 100 } }));
  return html("li", {}, snapshot,
    html("div", { class: "what" }, WORDS[event.type](event),
      html("small", {},
        html("time", { title: moment(event.time) }, second(event.time)),
        event.track && [html("span", {}, `${event.label === "unknown" ? "Object" : LABELS[event.label]} ${event.track}`), html("span", { class: "colors" }, swatches)])));
}

async function loadSnapshot(button, path) {
  const src = URL.createObjectURL(await (await call(path)).blob());
  button.append(html("img", { src, alt: "", onload: () => URL.revokeObjectURL(src) }));
  button.disabled = false;
}
