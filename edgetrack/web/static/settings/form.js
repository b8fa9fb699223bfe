// One table of the config as a form. Only the fields that were changed are sent.
import { call } from "../api.js";
import { html } from "../dom.js";
import { capital } from "../words.js";

const TRY_TIMEOUT_MS = 90000;
const TYPED = { autocapitalize: "off", autocomplete: "off", spellcheck: "false" };

/**
 * A field has a `key`, a `label` and a `type`: an input's, or "select", "checks" or "radios" with pairs as `choices`.
 * `empty` is what is sent for no value, and `when(values)` whether it is shown. Anything else in the list is an element.
 */
export class Form {
  #fields;
  #saved;

  /** `path()` gives its route. A form that `isNew` sends all that it holds. */
  constructor(path, fields, values, isNew) {
    Object.assign(this, { path, isNew });
    this.#fields = fields.filter((field) => field?.key).map((field) => ({ ...field, element: control(field, values[field.key]) }));
    const parts = fields.filter(Boolean).map((field) => this.#fields.find(({ key }) => key === field.key)?.element ?? field);
    this.element = html("form", { oninput: () => this.#follow(), onchange: () => this.#follow() }, html("div", { class: "fields" }, parts));
    this.#follow();
    this.#saved = this.values;
  }

  get values() {
    return Object.fromEntries(this.#fields.filter(({ element }) => !element.hidden).map((field) => [field.key, valueOf(field)]));
  }

  get changes() {
    const isChanged = ([key, value]) => (this.isNew ? value !== "" && value !== null : JSON.stringify(value) !== JSON.stringify(this.#saved[key]));
    return Object.fromEntries(Object.entries(this.values).filter(isChanged));
  }

  set(key, value) {
    this.element.elements[key].value = value;
    this.#follow();
  }

  async send(body, isTry = false) {
    return (await call(`${this.path(this.values)}${isTry ? "?try=1" : ""}`, this.isNew ? "POST" : "PATCH", body, TRY_TIMEOUT_MS)).json();
  }

  /** The daemon names config keys, as in "alerts.phone.hours: is a start and an end". */
  inWords(message) {
    const [, named, cause] = message.match(/^([\w.-]+)(?:\[\d+\])?: (.*)$/s) ?? [];
    const field = named && this.#fields.find(({ key }) => `.${named}`.endsWith(`.${key}`));
    return field ? `${field.label}: ${cause}` : message.replace(/^[a-z]+ /, capital);
  }

  #follow() {
    const all = Object.fromEntries(this.#fields.map((field) => [field.key, valueOf(field)]));
    for (const { when, element } of this.#fields.filter(({ when }) => when)) element.hidden = !when(all);
  }
}

/** Runs an action with its button busy, and shows in `output` what it returns, or why it failed. */
export async function report(button, output, waiting, action, inWords = (message) => message) {
  if (button.ariaBusy) return;
  const show = (className, ...content) => Object.assign(output, { className }).replaceChildren(...content.flat());
  button.ariaBusy = true;
  show("", waiting);
  await action().then((answer) => show("good", answer ?? ""), (error) => show("bad", inWords(error.message)));
  button.ariaBusy = null;
  output.scrollIntoView({ block: "nearest" });
}

function control({ key: name, label, type = "text", choices, hint, isWide, ...more }, value) {
  const box = (attributes, isOn, ...words) => html("label", { class: "check" }, html("input", { name, checked: isOn ? "" : undefined, ...attributes }), words);
  if (type === "checkbox") return box({ type }, value, label);
  if (type === "hidden") return html("input", { name, type });
  if (type === "radios") {
    return html("fieldset", { class: "jobs", "aria-label": label }, choices.map(([choice, words, about]) =>
      box({ type: "radio", value: choice, required: "" }, choice === value, html("span", {}, html("b", {}, words), html("small", {}, about)))));
  }
  // A value that was set by hand is offered too, or saving would drop it.
  const all = choices && [...choices, ...[value ?? []].flat().filter((each) => !choices.some(([choice]) => choice === each)).map((each) => [each, each])];
  if (type === "checks") {
    return html("fieldset", { hidden: all.length ? undefined : "" }, html("legend", {}, label),
      html("div", { class: "checks" }, all.map(([choice, words]) => box({ type: "checkbox", value: choice }, value?.includes(choice), words))));
  }
  const { placeholder, required, pattern, title } = more;
  const input = type === "select"
    ? html("select", { name }, all.map(([choice, words]) => html("option", { value: choice, selected: choice === (value ?? "") ? "" : undefined }, words)))
    : html("input", { name, type, value: value ?? "", placeholder, required, pattern, title, step: type === "number" ? "any" : undefined, ...TYPED });
  if (type === "password") input.autocomplete = "new-password"; // or a browser would fill in the page's token
  return html("label", { class: isWide ? "wide" : undefined }, label, input, hint && html("small", {}, hint));
}

function valueOf({ type, element, isNumber, ...field }) {
  const inputs = element.matches("input") ? [element] : [...element.querySelectorAll("input, select")];
  const chosen = inputs.filter(({ checked }) => checked).map(({ value }) => value);
  if (type === "checkbox") return chosen.length > 0;
  if (type === "checks") return chosen.length || !("empty" in field) ? chosen : field.empty;
  const value = type === "radios" ? (chosen[0] ?? "") : inputs[0].value;
  if (value === "") return "empty" in field || type === "number" ? null : "";
  return type === "number" || isNumber ? Number(value) : value;
}
