// A day's visits by the hour, with its outages and commands. An hour is a button that shows only its own visits.
import { go } from "../address.js";
import { byId, html, refill, say } from "../dom.js";
import { counted, hour, minute, second } from "../words.js";

const LABEL_EVERY = 3;

/** `timeline` is null when no day is chosen. */
export function showTimeline(timeline, chosen) {
  byId("day-summary").hidden = !timeline;
  if (!timeline) return;
  const { hours, gaps } = timeline;
  const stops = gaps.map(([time, resumed, camera]) => ({ time, camera, text: `Watching stopped${resumed ? `, until ${second(resumed)}` : ""}` }));
  const notes = [...timeline.notes, ...stops].sort((a, b) => b.time - a.time);
  const most = Math.max(1, ...hours.map(({ visits }) => visits));
  refill(byId("timeline"), [hours, chosen], () => hours.map((each, index) => bar(each, index, most, chosen)));
  const picked = hours.find(({ start }) => `${start}` === chosen);
  const count = hours.reduce((sum, { visits }) => sum + visits, 0);
  const total = count || hours.some(({ watched }) => watched) ? counted(count, "visit") : "No record";
  say(byId("visit-count"), picked ? `${picked.visits.toLocaleString()} of ${total}, in the hour from ${minute(picked.start)}` : total);
  byId("notes").hidden = !notes.length;
  say(document.querySelector("#notes summary"), `Outages and commands (${notes.length})`);
  refill(document.querySelector("#notes ol"), notes, () => notes.map(({ time, camera, text }) =>
    html("li", {}, html("time", { class: "quiet" }, second(time)), camera ? `${camera}: ${text}` : text)));
}

function bar({ start, visits, watched }, index, most, chosen) {
  const isChosen = `${start}` === chosen;
  const seen = watched === null || watched > 0.98 ? "" : watched ? `, ${Math.round(watched * 100)}% watched` : ", not watched";
  const title = `${minute(start)}: ${counted(visits, "visit")}${seen}`;
  return html("button", { title, "aria-label": title, "aria-current": isChosen, disabled: visits || isChosen ? undefined : "", onclick: () => go({ hour: !isChosen && start }) },
    html("span", { class: "unseen", style: { width: `${(1 - (watched ?? 1)) * 100}%` } }),
    visits > 0 && html("span", { class: "visits", style: { height: `${(visits / most) * 100}%` } }),
    index % LABEL_EVERY === 0 && html("small", {}, hour(start)));
}
