// What is on every page: the navigation, whether the figures are live, and the warnings.

import { h } from "./dom.js";
import { href } from "./route.js";
import { count, mark } from "./widgets.js";
import { clock, time, zone, zones } from "./zone.js";

const TABS = {
  services: "Services",
  elements: "Elements",
  incidents: "Incidents",
  months: "Months",
  work: "Work",
  corrections: "Corrections",
};

const MOST_NAMES = 5;

export function bar(status, route, outdated) {
  const current = route.view === "groups" ? "elements" : route.view;
  const tab = (view) =>
    h("a", { href: href({ view }), "aria-current": view.startsWith(current) && "page" }, TABS[view]);
  const option = (name) => h("option", { selected: name === zone() && "" }, name);
  const at = status?.role === "collector" ? status.time : status?.refreshed_at;
  const [state, word] = outdated ? ["at_risk", "Stale"] : at ? ["up", "Live"] : ["unknown", "Starting"];
  return [
    h("a", { class: "brand", href: "#/" }, h("img", { src: "static/icon.svg", alt: "" }), "availd"),
    h("nav", {}, (status?.role === "collector" ? ["elements"] : Object.keys(TABS)).map(tab)),
    h("p", { class: "pulse" }, mark(state, word), at && h("span", {}, clock(at))),
    h("select", { "aria-label": "Show times in" }, zones().map(option)),
  ];
}

function shareBanners(share, banner) {
  const modelWarning = {
    missing: "No model has been fitted to the whole fleet, so these predictions may be too hopeful.",
    stale: `The fleet's model was last fitted at ${share.learnt_at && time(share.learnt_at)}, so these predictions may be off.`,
    fresh: share.untaught_elements > 0 && "Some elements are new or changed since the fleet's model was last fitted.",
  }[share.teaching];
  return [
    banner("notice", `This is the share for ${share.name}. Other services and elements are on other estimators.`),
    modelWarning && banner("warning", `${modelWarning} Run availd learn.`),
    share.conflicts > 0 &&
      banner("warning", "The shares' configurations disagree. availd learn names what is lost or doubled."),
    share.absent.length > 0 && banner("warning", `No estimator is running for ${share.absent.join("; ")}.`),
  ];
}

/** `elsewhere` is true of every view but the first screen, which names the services that are down itself. */
export function banners({ status, now, outdatedSince, lost, fault }, elsewhere) {
  const banner = (kind, ...text) => h("p", { class: `banner ${kind}` }, text);
  const alarm = (lead, rest) => banner("alarm", h("strong", {}, lead), " ", rest);
  const notice = status?.notice && banner("notice", status.notice);
  const since = outdatedSince && `What you see is from ${time(outdatedSince)}, and may no longer be true.`;
  if (lost) {
    return [
      notice,
      alarm(lost.status === 401 ? "Reload the page and sign in." : "availd is not answering.", since),
    ];
  }
  const down = status.newly_down;
  const named = down.slice(0, MOST_NAMES).join(", ") + (down.length > MOST_NAMES ? ", …" : "");
  return [
    notice,
    down.length > 0 && alarm(`${count(down.length, "service")} down: ${named}.`, "The figures below do not show this yet."),
    elsewhere &&
      now?.down > 0 &&
      !down.length &&
      banner("alarm slim", h("a", { href: href({ view: "services" }) }, `${now.headline}. See what is wrong`)),
    since && alarm("This view is stale.", `availd answers again, but has not brought it up to date yet. ${since}`),
    status.stale && alarm("These figures are stale.", `They were computed at ${time(status.refreshed_at)}.`),
    fault && !status.stale && !since && alarm("These figures are stale.", fault.message),
    status.blind && alarm("availd is blind.", "Nothing answers it: its own network has failed, or everything has."),
    !status.store_up && banner("warning", "The event store is failing. See availd's log."),
    !status.last_reload_successful &&
      banner(
        "warning",
        "The last reload was refused, so the earlier configuration is in use. See availd's log.",
      ),
    ...(status.share ? shareBanners(status.share, banner) : []),
    status.role === "collector" &&
      banner("notice", "This is a collector. Services, estimates and history are on the estimator's page."),
    status.polling === false &&
      status.ready &&
      banner("warning", "This availd is standing by, and polls nothing."),
  ];
}
