// Each camera's state, the broker's, and the budget.
import { byId, html, refill } from "./dom.js";

const HEALTH = {
  frozen: "The picture is frozen",
  obscured: "The lens is covered",
  too_dark: "The picture is too dark",
  view_moved: "The view has moved since the lines were drawn",
};

/** A class for its colour, and words. */
export function cameraState({ enabled, online, problem, rules }) {
  if (!enabled) return ["warn", "Tracking is stopped"];
  if (!online) return problem ? ["bad", `Offline: ${problem}`] : ["warn", "Connecting"];
  return rules.health === "ok" ? ["good", "Online"] : ["warn", HEALTH[rules.health]];
}

function brokerState({ address, connected, problem }) {
  if (!address) return ["", "No broker", "Events go to standard output"];
  if (connected) return [problem ? "warn" : "good", "Broker", problem ?? address];
  return ["bad", "Broker away", problem ?? `Connecting to ${address}`];
}

export function showHeader({ device, cameras, broker }, current) {
  byId("device").textContent = device;
  document.title = `${current} · ${device} · edgetrack`;
  const tabs = cameras.map((camera) => [camera.name, ...cameraState(camera)]);
  refill(byId("cameras"), [tabs, current], () => tabs.map(([name, state, title]) =>
    html("button", { class: `pill ${state}`, title, "aria-current": name === current, onclick: () => (location.hash = name) }, name)));
  const [state, textContent, title] = brokerState(broker);
  Object.assign(byId("broker"), { className: `pill ${state}`, textContent, title, hidden: false });
}

export function showSystem({ broker, version }, camera) {
  const [brokerClass, brokerName, brokerWords] = brokerState(broker);
  const facts = [
    ["Camera", ...cameraState(camera)],
    ["Frames", "", `${camera.fps.toFixed(1)} a second, ${camera.dropped_frames.toLocaleString()} dropped`],
    [brokerName, brokerClass, brokerWords],
    ...(broker.address ? [["Events waiting", "", broker.outbox_depth.toLocaleString()]] : []),
    ["Version", "", version],
  ];
  refill(byId("facts"), facts, () => facts.map(([name, state, words]) => [html("dt", {}, name), html("dd", { class: state }, words)]));
  refill(byId("budget"), camera.budget, () => camera.budget.map(gauge));
  byId("switch").dataset.command = camera.enabled ? "disable" : "enable";
  byId("switch").textContent = camera.enabled ? "Stop tracking" : "Start tracking";
}

function gauge({ name, used, limit, unit }) {
  const figure = (value) => value.toLocaleString([], { maximumFractionDigits: value < 10 ? 1 : 0 });
  return html("div", { class: `gauge ${used > limit ? "bad" : "good"}` },
    html("span", { class: "quiet" }, name),
    html("span", {}, `${figure(used)} of ${figure(limit)} ${unit}`),
    html("div", { class: "track" }, html("div", { style: { width: `${Math.min(used / limit, 1) * 100}%` } })));
}
