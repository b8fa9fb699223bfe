// The Counts view: crossings over any range of days, zone figures, how many are inside, and the downloads.
import { address, go } from "../address.js";
import { call, download, withQuery } from "../api.js";
import { Catalog } from "../catalog.js";
import { ask, byId, html, offer, onClick, refill, say } from "../dom.js";
import { dayAfter } from "../words.js";
import { addUp, shapePath } from "./ask.js";
import { showChecks } from "./checks.js";
import { showFigures } from "./figures.js";
import "./preview.js";
import { showSite } from "./site.js";

const form = byId("count-filters");
const REFRESH_MS = 3000;
const IDLE_PER_BUSY = 20; // adding up many days is work for the board, so a slow answer is asked for less often
const RANGES = { today: [0, 0], yesterday: [-1, -1], week: [-6, 0], month: [-29, 0] };
// Each with the fewest and the most days.
const PERIODS = [["5m", "Every 5 min", 1, 1], ["15m", "Every 15 min", 1, 3], ["1h", "Hourly", 1, 14], ["1d", "Daily", 1, 1000], ["1w", "Weekly", 8, Infinity]];

export class Counts {
  #catalog = new Catalog();
  #query = null;
  #key = null; // of the address whose figures were last asked for
  #freshUntil = 0;

  /** `page` gives the `status`, and `refresh()`. */
  constructor(page) {
    this.page = page;
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("change", ({ target: { name, value, checked } }) => {
      if (name !== "from" && name !== "to") return go({ [name]: name === "compare" ? checked && "1" : value });
      // A year is typed digit by digit.
      if (value >= "1970") go({ range: "", every: "", from: this.#query.from, to: this.#query.to, [name]: value });
    });
    for (const button of byId("ranges").children) onClick(button, () => go({ range: button.dataset.range, from: "", to: "", every: "" }));
    for (const button of document.querySelectorAll("#counts [data-file]")) onClick(button, async () => {
      button.ariaBusy = true;
      await download(withQuery(`api/${button.dataset.file}`, this.#query)).finally(() => (button.ariaBusy = null));
    });
    onClick(byId("show-heat"), () => this.#renew());
  }

  async refresh() {
    this.#showInside();
    const chosen = address();
    const key = JSON.stringify(chosen);
    const isNew = key !== this.#key;
    if (!isNew && performance.now() < this.#freshUntil) return;
    await this.#catalog.load();
    this.#query = this.#showFilters(chosen, isNew);
    const asked = performance.now();
    [this.#key, this.#freshUntil] = [key, 0];
    byId("counts").classList.toggle("stale", isNew);
    try {
      await this.#show(chosen.compare && !byId("compare").hidden, isNew, () => key === JSON.stringify(address()));
    } catch (error) {
      if (!isNew && error.status !== 400) throw error;
      this.#showProblem(error.message); // the figures on screen are those of another range
    }
    this.#freshUntil ||= asked + Math.max(REFRESH_MS, (performance.now() - asked) * IDLE_PER_BUSY);
  }

  async #show(compares, isNew, isWanted) {
    const { status } = this.page;
    const { cameras } = this.#catalog;
    const place = (camera, name) => (cameras.length > 1 ? `${camera} · ${name}` : name);
    const view = { query: this.#query, status, timeZone: status.browser_timezone, place, undo: (recount) => this.#undo(recount), renew: () => this.#renew() };
    const before = compares ? await addUp("api/counts", { ...view.query, before: 1 }, isWanted) : null;
    const isWhole = await addUp("api/counts", view.query, isWanted, (counts) => {
      if (counts.done < 1 && !isNew) return;
      this.#showProblem("");
      showFigures(counts, before, view);
    });
    if (!isWhole) return;
    await showChecks(view);
    await showSite({ ...view.query, camera: view.query.camera || (cameras.length === 1 && cameras[0].name) }, view.timeZone, isWanted);
  }

  #showProblem(words) {
    say(byId("count-problem"), words);
    byId("count-figures").hidden = byId("count-details").hidden = Boolean(words);
    byId("counts").classList.remove("stale");
  }

  #renew() {
    this.#freshUntil = -1; // which also outlasts a refresh that is under way
    this.page.refresh();
  }

  async #undo({ camera, kind, name }) {
    await call(`api/recount/${shapePath(camera, kind, name)}`, "DELETE");
    this.#renew();
  }

  /** Returns the query that the filters stand for. Ranges of several days end with the last that there is. */
  #showFilters({ range, from, to, every, compare, camera = "", line = "", label = "" }, isNew) {
    const { today, lastDay } = this.#catalog;
    const daysOf = (name) => RANGES[name].map((days) => dayAfter(RANGES[name][0] < -1 ? lastDay : today, days));
    [from, to] = Object.hasOwn(RANGES, range) ? daysOf(range) : [from ?? lastDay, to ?? lastDay];
    for (const button of byId("ranges").children) button.setAttribute("aria-pressed", `${daysOf(button.dataset.range)}` === `${[from, to]}`);
    for (const [name, day] of Object.entries({ from, to })) {
      const input = form.elements[name];
      if ((isNew || document.activeElement !== input) && input.value !== day) input.value = day;
    }
    const days = Math.max((Date.parse(to) - Date.parse(from)) / 86400000 + 1, 1) || 1;
    every ??= days > 100 ? "1w" : days > 2 ? "1d" : "1h";
    offer(form.elements.every, PERIODS.filter(([name, , fewest, most]) => name === every || (days >= fewest && days <= most)), every);
    offer(form.elements.camera, this.#catalog.cameraChoices(), camera);
    offer(form.elements.line, [["", "All lines"], ...this.#catalog.names("lines", camera).map((name) => [name, name])], line);
    offer(form.elements.label, this.#catalog.labelChoices(), label);
    byId("compare").hidden = days > 7;
    form.elements.compare.checked = Boolean(compare);
    return { from, to, every, camera, line, label };
  }

  #showInside() {
    const counts = Object.entries(this.page.status.inside);
    byId("inside").hidden = !counts.length;
    refill(byId("inside"), counts, () => counts.map(([name, count]) => html("div", { class: "card" },
      html("p", { class: "big" }, html("b", {}, count.toLocaleString()), `inside ${name} now`),
      onClick(html("button", { class: "writes" }, "Correct"), () => this.#correct(name)))));
  }

  async #correct(name) {
    const answer = await ask(byId("correct"));
    if (answer) await call(`api/inside/${encodeURIComponent(name)}`, "PUT", { count: Number(answer.count) });
    this.page.refresh();
  }
}
