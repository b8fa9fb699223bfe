// The fields of each form but the camera's, and those that forms share.
import { html } from "../dom.js";
import { LABELS } from "../words.js";

export const EVENTS = [["zone_entered", "Enters a zone"], ["zone_dwell", "Stays in a zone"], ["line_crossed", "Crosses a line"], ["track_started", "Appears"]];
const DAYS = { mon: "Monday", tue: "Tuesday", wed: "Wednesday", thu: "Thursday", fri: "Friday", sat: "Saturday", sun: "Sunday" };
const SERVICES = [["ntfy", "ntfy, an app for the phone"], ["telegram", "Telegram"], ["mail", "Mail"], ["webhook", "A webhook"], ["apprise", "Another of Apprise's services"]];

const asChoices = (names) => [...new Set(names)].map((name) => [name, name]);
export const heading = (words) => html("h3", {}, words);

export const nameField = { key: "name", label: "Its name", required: "", pattern: "[A-Za-z0-9_][A-Za-z0-9_\\-]{0,63}", title: "Letters from A to Z, digits, _ and -" };

export const zoneField = (status) => ({
  key: "timezone", label: "Time zone", type: "select", empty: null,
  choices: [["", `The board's own${status.browser_timezone ? ` (now ${status.browser_timezone})` : ""}`], ...asChoices(Intl.supportedValuesOf("timeZone"))],
});

export const LOGIN = (values) => [
  { key: "username", label: "User name" },
  { key: "password", label: "Password", type: "password", placeholder: values.has_password ? "Stored; type it again for a new address" : undefined },
];

export const generalFields = ({ status }) => [
  zoneField(status),
  { key: "units", label: "Units", type: "select", choices: [["metric", "km/h and metres"], ["imperial", "mph and feet"]] },
  { key: "web.url", label: "This page's address, for the link in an alert", empty: null, placeholder: new URL(".", location).href },
  { key: "history.days", label: "Keep counts and paths for (days)", type: "number" },
];

export const brokerFields = ({ values }) => [
  { key: "address", label: "Address", placeholder: "mqtt://homeassistant.local", isWide: true, hint: "Empty for none. With another broker, edgetrack restarts, which takes a few seconds." },
  ...LOGIN(values),
  { key: "home_assistant", label: "Announce the cameras to Home Assistant", type: "checkbox" },
];

export const occupancyFields = ({ isNew, settings: { shapes } }) => [
  isNew && nameField,
  { key: "lines", label: "The ways in, with their arrows pointing inside", type: "checks", choices: asChoices(Object.entries(shapes).flatMap(([camera, { lines }]) => lines.map((line) => `${camera}.${line}`))) },
  { key: "reset_at", label: "Back to 0 each day at", type: "time", empty: null },
];

export function alertFields({ values, isNew, settings: { shapes } }) {
  const of = (service, ...fields) => fields.map((field) => ({ ...field, when: (all) => all.service === service }));
  const any = (key, label, choices) => ({ key, label: `${label} (none for all)`, type: "checks", choices, empty: null });
  return [
    { key: "service", label: "Send it to", type: "select", choices: isNew ? SERVICES : [["", `Where it goes now (${values.scheme ?? "unreadable"})`], ...SERVICES] },
    isNew && nameField,
    ...of("ntfy", { key: "topic", label: "Topic", isWide: true, hint: "Subscribe to this topic in the ntfy app before you save: it is not shown again. Whoever knows it sees the pictures. For a server of your own, give the topic's whole address." }),
    ...of("telegram", { key: "bot_token", label: "The bot's token, from BotFather", type: "password" }, { key: "chat", label: "The chat's id" }),
    ...of("mail", { key: "server", label: "Mail server", placeholder: "smtp.example.org:587" }, { key: "to", label: "To" }, ...LOGIN({})),
    ...of("webhook", { key: "hook", label: "Its address", placeholder: "https://…", isWide: true }),
    ...of("apprise", { key: "url", label: "Its URL", placeholder: "gotifys://…, pover://…, discord://… or slack://…", isWide: true }),
    html("p", { class: "quiet small no-link" }, "An alert has no link until this page's address is set, under Time, units and links."),
    heading("When"),
    { key: "events", label: "Something", type: "checks", choices: EVENTS },
    any("labels", "Only these", Object.entries(LABELS)),
    any("cameras", "Only these cameras", Object.keys(shapes).length > 1 ? asChoices(Object.keys(shapes)) : []),
    any("shapes", "Only these lines and zones", asChoices(Object.values(shapes).flatMap(({ lines, zones }) => [...zones, ...lines]))),
    { key: "direction", label: "Crossings", type: "select", empty: null, choices: [["", "Either way"], ["in", "Only in"], ["out", "Only out"]], when: ({ events }) => events.includes("line_crossed") },
    { key: "hours", label: "Only in these hours", empty: null, placeholder: "Always; or as 22:00-06:00" },
    { key: "interval_s", label: "At least this far apart (s)", type: "number" },
    { key: "offline_s", label: "A camera is offline for (s; 0 for never)", type: "number" },
    { key: "report", label: "The week's report", type: "select", empty: null, choices: [["", "Never"], ...Object.entries(DAYS).map(([day, words]) => [`${day} 07:00`, `${words} at 07:00`])] },
  ];
}
