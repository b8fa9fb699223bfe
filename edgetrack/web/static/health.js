// Each camera's state and the broker's, in words: the header, and the warnings under it.
import { link } from "./address.js";
import { byId, html, refill, say } from "./dom.js";
import { counted } from "./words.js";

const STALLED_S = 3;
const HEALTH = {
  frozen: ["frozen", "The picture is frozen"],
  obscured: ["covered", "The lens is covered"],
  too_dark: ["dark", "The picture is too dark"],
  view_moved: ["moved", "The view has moved since the lines were drawn"],
  overloaded: ["crowded", "There are more objects than can be tracked, so counts are too low"],
};

/** A class for its colour, a word for its tab, and a sentence. */
export function cameraState({ enabled, online, ended, problem, rules, stalled_s: stalled, has_started: hasStarted }) {
  if (!hasStarted) return ["warn", "starting", "Starting. The very first start takes a few minutes"];
  if (!enabled) return ["warn", "stopped", "Tracking is stopped"];
  if (ended) return problem ? ["bad", "failed", `The recording failed: ${problem}`] : ["", "done", "The recording has ended"];
  if (stalled > STALLED_S) return ["bad", "stalled", "Tracking has stalled"];
  if (!online) return problem ? ["bad", "offline", `Offline: ${problem}`] : ["warn", "connecting", "Connecting"];
  return rules.health === "ok" ? ["good", "", "Online"] : ["warn", ...HEALTH[rules.health]];
}

export function brokerState({ address, connected, problem }) {
  if (!address) return ["", "No broker", "Events go to standard output"];
  if (connected) return [problem ? "warn" : "good", "Broker", problem ?? address];
  return ["bad", "Broker away", problem ?? `Connecting to ${address}`];
}

/** `current` is the camera whose picture is shown, if any. */
export function showHeader(status, current) {
  const { device, cameras, broker } = status;
  byId("device").textContent = device;
  document.title = [current, device, "edgetrack"].filter(Boolean).join(" · ");
  const tabs = cameras.map((camera) => [camera.name, ...cameraState(camera)]);
  refill(byId("cameras"), [tabs, current], () => tabs.map(([name, state, word, title]) =>
    html("button", { class: `pill ${state}`, title, "aria-current": name === current, onclick: () => (location.hash = link({ camera: name })) },
      name, word && html("small", {}, word))));
  const [state, textContent, title] = brokerState(broker);
  Object.assign(byId("broker"), { className: `pill ${state}`, textContent, title, hidden: !broker.address });
  say(byId("sign-out"), status.needs_token && (status.may_write ? "Sign out" : "View only · Sign out"));
  const warnings = [
    ...tabs.filter(([name, state]) => state === "bad" && name !== current).map(([name, , , words]) => `${name}: ${words}`),
    ...(broker.dropped ? [`${counted(broker.dropped, "event")} never reached the broker, because the outbox was full or damaged.`] : []),
    ...status.problems,
  ];
  refill(byId("warnings"), warnings, () => warnings.map((words) => html("li", {}, words)));
  byId("warnings").hidden = !warnings.length;
}
