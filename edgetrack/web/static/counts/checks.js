// Check my counts: starts a sample of a line's minutes, and says how far it has come.
import { call, getJson } from "../api.js";
import { ask, byId, confirmed, html, onClick, refill } from "../dom.js";
import { counted, duration } from "../words.js";
import { shapePath } from "./ask.js";
import { markSamples } from "./marking.js";

const WHOLE_RECORDING_H = 10000;

/** `view` has the `query`, the `status`, `place(camera, name)` and `renew()`. */
export async function showChecks({ query, status, place, renew }) {
  const { checks, lines } = await getJson("api/checks");
  const running = status.cameras.flatMap(({ name }) => (lines[name] ?? []).map((line) => ({ camera: name, line })));
  const rows = [...checks, ...running.filter(({ camera, line }) => !checks.some((check) => check.camera === camera && check.line === line))]
    .filter(({ camera, line }) => (!query.camera || camera === query.camera) && (!query.line || line === query.line));
  byId("checks").hidden = !rows.length;
  refill(byId("check-list"), rows, () => rows.map(({ camera, line, kept, left_s: left }) => {
    const path = `api/checks/${shapePath(camera, line)}`;
    const isRecording = status.cameras.some(({ name, is_recording: is }) => name === camera && is);
    const button = (kind, words, action) => onClick(html("button", { class: `writes ${kind}` }, words), () => action(path, isRecording).finally(renew));
    const state = kept === undefined ? "" : `${counted(kept, "minute")} kept${left > 0 ? `; sampling${isRecording ? "" : ` for another ${duration(Math.ceil(left / 60) * 60)}`}` : ""}`;
    return html("li", {}, html("span", {}, html("b", {}, place(camera, line)), " ", html("span", { class: "quiet" }, state)),
      kept === undefined
        ? button("start", "Start a check", start)
        : [(kept || left > 0) && button(`mark ${left > 0 ? "" : "primary"}`, left > 0 ? "Stop and mark" : "Mark", () => mark(path, line)), button("cancel danger", "Cancel", cancel)]);
  }));
}

async function start(path, isRecording) {
  byId("check-hours").hidden = isRecording;
  byId("check-replay").hidden = !isRecording;
  const answer = await ask(byId("start-check"));
  if (!answer) return;
  await call(path, "POST", { minutes: Number(answer.minutes), hours: isRecording ? WHOLE_RECORDING_H : Number(answer.hours) });
  if (isRecording) await call("api/run-again", "POST", {});
}

async function mark(path, line) {
  await call(`${path}/stop`, "POST", {});
  const samples = await getJson(`${path}/samples`);
  if (!samples.length) throw new Error("No minute with traffic was kept. Cancel this check, and start another.");
  await markSamples(path, line, samples);
}

async function cancel(path) {
  if (await confirmed({ title: "Cancel this check?", words: "Its pictures and your marks are deleted.", yes: "Delete them" })) await call(path, "DELETE");
}
