// Elements are built here and never from markup, so that a name can only ever be text.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Rebuilds children only when `data` has changed, so that a press or the focus is not lost to a refresh. */
export function refill(element, data, build) {
  const key = JSON.stringify(data);
  if (element.builtFrom === key) return;
  element.builtFrom = key;
  const focused = [...element.querySelectorAll("button")].indexOf(document.activeElement);
  element.replaceChildren(...build().flat().filter(Boolean));
  element.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
}

/** Shows an element with this text, or hides it if there is none. */
export function say(element, text) {
  element.hidden = !text;
  if (text && element.textContent !== text) element.textContent = text;
}

const note = html("p", { id: "toast", role: "alert" });
let noteTimer;
let lastCard = null;
for (const type of ["pointerdown", "keydown"]) {
  addEventListener(type, ({ target }) => (lastCard = target.closest?.(".card") ?? lastCard), { capture: true });
}

/** Says something for a while at the foot of the card that was last used, where it covers nothing. `kind` is "bad" or "good". */
export function toast(message, kind = "bad") {
  const place = [...document.querySelectorAll("dialog:modal")].at(-1) ?? (lastCard?.offsetParent ? lastCard : document.querySelector("header"));
  place.append(Object.assign(note, { className: kind, textContent: message }));
  note.scrollIntoView({ block: "nearest" });
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => note.remove(), 8000);
}

/** Fills a `<select>` from pairs of a value and its words, and chooses `value`. One with no choice is hidden. */
export function offer(select, choices, value = "") {
  const all = choices.some(([choice]) => choice === value) ? choices : [...choices, [value, value]];
  refill(select, all, () => all.map(([choice, words]) => html("option", { value: choice }, words)));
  if (select.value !== value) select.value = value;
  select.hidden = all.length < 2;
}

/** Runs an action on a click, and shows why it failed if it does. */
export function onClick(element, action) {
  element.addEventListener("click", (event) => Promise.resolve(action(event)).catch((error) => toast(error.message)));
  return element;
}

/** Resolves with whether the user chose `yes`. Cancel has the focus, so a stray Enter does nothing. */
export async function confirmed({ title, words, yes }) {
  byId("confirm-title").textContent = title;
  byId("confirm-words").textContent = words;
  byId("confirm-yes").textContent = yes;
  return (await ask(byId("confirm"))) !== null;
}

/** Resolves with the form's values, or with null if the dialog was dismissed. */
export function ask(dialog, { modal = true } = {}) {
  const form = dialog.querySelector("form");
  form.reset();
  dialog.returnValue = "";
  if (modal) dialog.showModal();
  else dialog.show();
  return new Promise((resolve) => {
    const answer = () => resolve(dialog.returnValue === "ok" ? Object.fromEntries(new FormData(form)) : null);
    dialog.addEventListener("close", answer, { once: true });
  });
}

export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** A page in the background asks the board for nothing. */
export async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
