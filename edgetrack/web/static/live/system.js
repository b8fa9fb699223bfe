// The camera's state and budget, and the commands that change it.
import { call, cameraPath } from "../api.js";
import { byId, confirmed, html, onClick, refill, say, sleep, toast } from "../dom.js";
import { brokerState, cameraState } from "../health.js";

const COMMANDS = {
  enable: { done: "Tracking is started." },
  disable: {
    title: "Stop tracking on CAMERA?",
    words: "Nothing is counted, recorded or reported until you start it again, even after a restart.",
    yes: "Stop tracking",
    done: "Tracking is stopped.",
  },
  arm: { done: "Alerts are on." },
  disarm: { done: "Alerts are held, until you switch them on again. Counting and recording go on." },
  reset_counts: {
    title: "Set the totals of CAMERA to zero?",
    words: "This cannot be undone. The history under Counts stays as it is.",
    yes: "Reset totals",
    done: "The totals start again from zero.",
  },
  reset_background: {
    title: "Relearn the background of CAMERA?",
    words: "Every track ends, and whatever stands in view now becomes part of the background.",
    yes: "Relearn",
    done: "The background is being learnt again.",
  },
  accept_view: {
    title: "Accept this view of CAMERA as the right one?",
    words: "Check first that the lines and zones are still where they belong. The warning then ends.",
    yes: "Accept",
    done: "This view is now the right one.",
  },
};

export function connectSystem(live) {
  for (const button of document.querySelectorAll("[data-command]")) onClick(button, async () => {
    const [{ name }, { command }] = [live.camera, button.dataset];
    const question = COMMANDS[command];
    if (question.title && !(await confirmed({ ...question, title: question.title.replace("CAMERA", name) }))) return;
    await call(cameraPath(name, "command"), "POST", { command });
    toast(question.done, "good");
    live.page.refresh();
  });
  onClick(byId("run-again"), async () => {
    while (live.drawing.isSending) await sleep(0.1); // a line that was just drawn must count from the first frame
    await call("api/run-again", "POST", {});
    live.picture.paused = false;
    live.page.refresh();
  });
}

export function showSystem({ broker, version, alerts }, camera) {
  const [cameraClass, , cameraWords] = cameraState(camera);
  const [brokerClass, brokerName, brokerWords] = brokerState(broker);
  const hasAlerts = Object.keys(alerts).length > 0;
  const facts = [
    ["Camera", cameraClass, cameraWords],
    ["Frames", "", `${camera.fps.toFixed(1)} a second, ${camera.dropped_frames.toLocaleString()} skipped`],
    [brokerName, brokerClass, brokerWords],
    ...(broker.address ? [["Events", broker.dropped ? "bad" : "", `${broker.outbox_depth.toLocaleString()} waiting, ${broker.dropped.toLocaleString()} lost`]] : []),
    ...(hasAlerts ? [["Alerts", camera.armed ? "" : "warn", camera.armed ? "On" : "Held"]] : []),
    ["Version", "", version],
  ];
  refill(byId("facts"), facts, () => facts.map(([name, state, words]) => [html("dt", {}, name), html("dd", { class: state }, words)]));
  refill(byId("budget"), camera.budget, () => camera.budget.map(gauge));
  byId("switch").dataset.command = camera.enabled ? "disable" : "enable";
  say(byId("switch"), camera.enabled ? "Stop tracking" : "Start tracking");
  byId("arming").dataset.command = camera.armed ? "disarm" : "arm";
  say(byId("arming"), (hasAlerts || !camera.armed) && (camera.armed ? "Hold alerts" : "Switch alerts on"));
  refill(byId("keeps").lastChild, camera.keeps, () => camera.keeps.map((words) => html("li", {}, words)));
  byId("accept-view").hidden = camera.rules.health !== "view_moved";
  byId("switch").parentElement.hidden = camera.ended;
  showRecording(camera);
}

function showRecording({ is_recording: isRecording, ended, progress }) {
  byId("recording").hidden = !isRecording;
  say(byId("recording-state"), ended ? "The recording is done. Draw or move a line, then run it again." : "Reading the recording…");
  Object.assign(byId("recording-progress"), { hidden: ended || progress === null, value: progress ?? 0 });
}

function gauge({ name, used, limit, unit }) {
  const figure = (value) => value.toLocaleString([], { maximumFractionDigits: value < 10 ? 1 : 0 });
  return html("div", { class: `gauge ${used > limit ? "bad" : "good"}` },
    html("span", { class: "quiet" }, name),
    html("span", {}, `${figure(used)} of ${figure(limit)} ${unit}`),
    html("div", { class: "track" }, html("div", { style: { width: `${Math.min(used / limit, 1) * 100}%` } })));
}
