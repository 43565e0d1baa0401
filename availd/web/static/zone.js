// The time zone that the viewer has chosen, which this browser remembers, and times written in it.

const KEY = "availd.timezone";
const ISO_TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z/g;
const DIGITS = { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit" };

const formatIn = (timeZone) => new Intl.DateTimeFormat("en-GB", { ...DIGITS, timeZone, timeZoneName: "short" });
let [chosen, format] = ["UTC", formatIn("UTC")];

export const zone = () => chosen;

/** UTC and the browser's own zone come first. */
export const zones = () => [
  ...new Set(["UTC", Intl.DateTimeFormat().resolvedOptions().timeZone, chosen, ...Intl.supportedValuesOf("timeZone")]),
];

/** A zone that the browser does not know, such as UTC+2, leaves the choice as it is. */
export function chooseZone(name) {
  try {
    format = formatIn(name || localStorage.getItem(KEY) || chosen);
    const known = format.resolvedOptions().timeZone;
    // The browser mends a name's letter case, which is welcome, but may also put an outdated name in its place.
    chosen = name && name.toLowerCase() !== known.toLowerCase() ? name : known;
    localStorage.setItem(KEY, chosen);
  } catch {
    // A page in another site's frame may have no storage. The choice then lasts until a reload.
  }
}

function parts(iso) {
  const found = Object.fromEntries(format.formatToParts(new Date(iso)).map(({ type, value }) => [type, value]));
  return [`${found.year}-${found.month}-${found.day}`, `${found.hour}:${found.minute}`, found.second, found.timeZoneName];
}

export function clock(iso) {
  const [, hourAndMinute, second, name] = parts(iso);
  return `${hourAndMinute}:${second} ${name}`;
}

export const time = (iso) => `${parts(iso)[0]} ${clock(iso)}`;

export function minute(iso) {
  const [day, hourAndMinute, , name] = parts(iso);
  return `${day} ${hourAndMinute} ${name}`;
}

/** A sentence of the daemon's, with its times in the viewer's zone. */
export const inZone = (text) => text?.replace(ISO_TIME, (iso) => (iso.endsWith(":00Z") ? minute : time)(iso));
