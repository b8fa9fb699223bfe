// A camera's form: finding it, its login and its picture, and then its job or what it records.
import { call } from "../api.js";
import { html } from "../dom.js";
import { EVENTS, LOGIN, heading, nameField, zoneField } from "./fields.js";
import { report } from "./form.js";

const JOBS = [
  ["home", "Home", "An alert when a person comes. Keeps pictures and clips for 14 days."],
  ["shop", "Shop door", "People in and out, and how many are inside, seen from above. Keeps no pictures of visits."],
  ["street", "Street", "Traffic by direction and kind. Keeps no pictures of visits."],
  ["other", "Something else", "Nothing is drawn or recorded until you say so."],
];
const KINDS = { onvif: "Network", usb: "USB", ribbon: "Ribbon" };
const isLocal = (address) => /^(\/dev\/|picamera|jetson|synthetic$|\d{1,3}$)/.test(address);

/** `form()` gives the form that these fields end up in. */
export function cameraFields({ values, isNew, isFirst, status }, form) {
  const hasLogin = ({ address }) => (address ? !isLocal(address) : isNew || values.shown_address.includes("://"));
  const connection = [
    finder(form),
    { key: "onvif", type: "hidden" },
    {
      key: "address", label: isNew ? "Or type its address" : "A new address", isWide: true, required: isNew ? "" : undefined,
      placeholder: isNew ? "192.168.1.20, or rtsp://192.168.1.20/stream" : `Now ${values.shown_address}`,
      hint: "With only its name or number on the network, the camera is asked for its streams (ONVIF).",
    },
    ...LOGIN(values).map((field) => ({ ...field, when: hasLogin })),
    { key: "tls_verify", label: "Check its certificate", type: "checkbox", when: ({ address }) => /^(rtsps|https):/.test(address || values.shown_address) },
    { key: "rotate", label: "Turn the picture", type: "select", isNumber: true, choices: [[0, "No"], [90, "A quarter right"], [180, "Upside down"], [270, "A quarter left"]], hint: isNew ? "" : "Lines, zones and privacy areas do not turn with it." },
    pictureButton(form),
  ];
  if (isNew) {
    return [
      ...connection,
      heading("What is it for?"),
      { key: "job", label: "Its job", type: "radios", choices: JOBS },
      nameField,
      isFirst && zoneField(status),
    ];
  }
  return [
    ...connection,
    { key: "view", label: "It looks", type: "select", choices: [["side", "From the side, or at a slant"], ["overhead", "Straight down"]] },
    heading("What it keeps"),
    html("ul", { class: "keeps" }),
    { key: "record.pictures", label: "Keep a picture of each visit", type: "checkbox" },
    { key: "record.slices", label: "Keep a strip of each line, to check the counts", type: "checkbox" },
    { key: "record.clips", label: "Keep a clip when something", type: "checks", choices: EVENTS },
    { key: "record.days", label: "For at most (days)", type: "number" },
    { key: "record.size_mb", label: "In at most (MB)", type: "number" },
    values.shown_large
      ? { key: "uses_large", label: `Copy clips from the large stream at ${values.shown_large}`, type: "checkbox" }
      : { key: "large", label: "A larger stream to copy clips from", placeholder: "rtsp://…", isWide: true, when: hasLogin, hint: "Not with a privacy area, which it would show." },
    { key: "snapshots.events", label: "Take a snapshot for the broker when something", type: "checks", choices: EVENTS, when: () => Boolean(status.broker.address || values["snapshots.events"].length) },
  ];
}

/** What the daemon takes of a form's changes. */
export function cameraBody({ name, timezone, uses_large: usesLarge, ...changes }, isNew) {
  if (isNew && !changes.rotate) delete changes.rotate;
  return usesLarge === false ? { ...changes, large: "" } : changes;
}

function finder(form) {
  const [found, output] = [html("div", { class: "actions found" }), html("output", {})];
  const choose = ({ kind, address }, button) => {
    form().set("address", kind === "onvif" ? new URL(address).host : address);
    form().set("onvif", kind === "onvif" ? address : "");
    form().element.elements.address.addEventListener("input", () => form().set("onvif", ""), { once: true });
    for (const other of found.children) other.ariaPressed = other === button;
  };
  const find = async () => {
    const cameras = await (await call("api/settings/discover", "POST", {})).json();
    found.replaceChildren(...cameras.map((camera) => html("button", { type: "button", onclick: ({ currentTarget }) => choose(camera, currentTarget) },
      `${KINDS[camera.kind]}: ${camera.name}${camera.kind === "onvif" ? ` at ${new URL(camera.address).hostname}` : ""}`)));
    if (!cameras.length) throw new Error("No camera was found. A network camera must be on the board's network, with ONVIF switched on.");
    return "Choose one:";
  };
  return html("div", { class: "wide" },
    html("button", { type: "button", class: "find", onclick: ({ target }) => report(target, output, "Looking…", find) }, "Find cameras"), output, found);
}

function pictureButton(form) {
  const output = html("output", {});
  const look = async () => {
    const { job, ...body } = cameraBody(form().changes, form().isNew);
    const { jpeg, size, fps } = await form().send(body, true);
    const src = URL.createObjectURL(new Blob([Uint8Array.from(atob(jpeg), (character) => character.charCodeAt(0))]));
    const image = html("img", { src, alt: "The camera's picture" });
    await image.decode().finally(() => URL.revokeObjectURL(src));
    return [image, `${size.join(" × ")}, ${Math.round(fps)} frames a second`];
  };
  return html("div", { class: "wide" },
    html("button", { type: "button", class: "try", onclick: ({ target }) => report(target, output, "Connecting…", look, (message) => `No picture: ${message}`) }, "Show its picture"), output);
}
