// Keeps the view that the URL names up to date.

import { get } from "./api.js";
import { h, render } from "./dom.js";
import { forgetOutcomes, forgetZones, keep, outcomeOf, setOutcome, valuesOf } from "./forms.js";
import { banners, bar } from "./frame.js";
import { currentRoute, href } from "./route.js";
import * as corrections from "./views/corrections.js";
import * as element from "./views/element.js";
import * as elements from "./views/elements.js";
import * as groups from "./views/groups.js";
import * as incidents from "./views/incidents.js";
import * as months from "./views/months.js";
import { wrongNow } from "./views/now.js";
import * as service from "./views/service.js";
import * as services from "./views/services.js";
import * as work from "./views/work.js";
import { chooseZone } from "./zone.js";

const VIEWS = new Map(Object.entries({ services, service, elements, element, groups, incidents, months, work, corrections }));
const POLL_MS = 2000;
const TYPING_MS = 150;
const main = document.getElementById("view");

const AGAIN = "Press the button again: it is never stored twice.";

/**
 * `lost` is why the daemon cannot be reached, and `fault` why the view could not be brought up to date.
 * `outdatedSince` is when the daemon was last heard before a loss or a restart. It stays until the view has new data.
 */
const page = { status: null, now: null, lost: null, fault: null, outdatedSince: null, shown: null };
let latestLoad = 0;
let loading = false;

const subjectOf = (route) => `${route.view} ${route.name ?? ""}`;

function routeToShow() {
  const route = currentRoute();
  const known = VIEWS.has(route.view) ? route : { view: "services" };
  return page.status?.role === "collector" && known.view === "services" ? { view: "elements" } : known;
}

async function poll() {
  try {
    const status = await get("status", {}, 6);
    // A wall display stays open across upgrades, and these scripts may not suit the new answers.
    if (page.status && page.status.version !== status.version) location.reload();
    const now = status.role === "collector" ? null : await get("page/now", {}, 6);
    const interrupted = page.lost || (page.status?.ready && !status.ready);
    if (interrupted) markOutdated();
    Object.assign(page, { status, now, lost: null });
    // A load from before an interruption may hold answers from before it.
    if (!loading || interrupted) load();
  } catch (error) {
    page.lost = error;
    markOutdated();
  }
  setTimeout(poll, POLL_MS);
  drawFrame();
}

function markOutdated() {
  if (page.shown) page.outdatedSince ??= page.status.time;
}

async function load() {
  if (!page.status) return;
  const [turn, route] = [++latestLoad, routeToShow()];
  const sameSubject = page.shown && subjectOf(page.shown.route) === subjectOf(route);
  let data, error;
  loading = true;
  try {
    data = await VIEWS.get(route.view).load(route, page.status);
  } catch (caught) {
    error = caught;
  }
  if (turn !== latestLoad) return;
  loading = false;
  main.ariaBusy = "false";
  page.fault = error && sameSubject && page.shown.data && error.status !== 400 ? error : null;
  if (!page.fault && !page.lost) page.outdatedSince = null;
  if (!page.fault) show({ route, data, error }, sameSubject);
  drawFrame();
}

function show(next, sameSubject) {
  const before = page.shown;
  page.shown = next;
  if (!before || next.data !== before.data || next.error || href(next.route) !== href(before.route))
    drawView();
  if (!before) return;
  if (!sameSubject) forgetOutcomes();
  if (!sameSubject) main.focus({ preventScroll: true });
  if (!sameSubject || (next.route.page !== before.route.page && !next.route.name)) scrollTo(0, 0);
  else if (next.route.select !== before.route.select) {
    main.querySelector("[data-selection]")?.scrollIntoView({ block: "nearest" });
  }
}

function drawView() {
  if (!page.shown) return;
  const { route, data, error } = page.shown;
  const view = VIEWS.get(route.view);
  const content = error ? h("p", { class: "empty" }, error.message) : view.draw(data, route);
  render(main, h("div", { "data-key": subjectOf(route) }, content));
}

function drawFrame() {
  const outdated = Boolean(page.lost || page.fault || page.outdatedSince || page.status?.stale);
  const { route, data } = page.shown ?? {};
  const now = routeToShow().view === "services" && page.now;
  const title = outdated ? "Stale" : now ? now.headline : data && VIEWS.get(route.view).title(data, route);
  document.title = title ? `${title} · availd` : "availd";
  main.classList.toggle("outdated", outdated);
  // What is wrong now does not wait for the figures, and so is stale only while the daemon is lost.
  document.getElementById("now").classList.toggle("outdated", Boolean(page.lost));
  render(document.getElementById("now"), now && wrongNow(now, page.status.time));
  render(document.getElementById("bar"), bar(page.status, routeToShow(), outdated));
  render(document.getElementById("banners"), banners(page, !now));
}

function go(changes) {
  location.replace(href({ ...currentRoute(), ...changes }));
}

let typing;
main.addEventListener("input", ({ target }) => {
  if (target.form) {
    keep(target);
    return drawView();
  }
  const { view } = routeToShow();
  clearTimeout(typing);
  typing = setTimeout(() => target.isConnected && go({ view, search: target.value, page: null }), TYPING_MS);
});
// The first click can put another button under the pointer.
main.addEventListener("click", (event) => event.detail > 1 && event.target.closest("button") && event.preventDefault());
let submitting = false;
main.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (submitting) return;
  const { target: form, submitter } = event;
  const [name, values] = [form.dataset.key, valuesOf(form)];
  const action = VIEWS.get(page.shown.route.view).actions[submitter.name];
  submitting = true;
  main.ariaBusy = "true";
  try {
    setOutcome(name, await action(values, submitter.value));
    if (values.timezone) chooseZone(values.timezone.trim());
  } catch (error) {
    // What was being stored stays on the form, so that it can be sent again.
    const cause = error.status ? error.message : "There was no answer.";
    const again = error.mayBeStored && { ...outcomeOf(name), error: `${cause} ${AGAIN}` };
    setOutcome(name, again || { error: error.message });
  }
  submitting = false;
  drawView();
  main.querySelector("[role=alertdialog] [name=cancel]")?.focus();
  page.status = await get("status", {}, 6).catch(() => page.status);
  load();
});
document.getElementById("bar").addEventListener("change", ({ target }) => {
  chooseZone(target.value);
  forgetZones();
  if (currentRoute().timezone) go({ timezone: target.value });
  drawView();
  drawFrame();
});
addEventListener("keydown", (event) => {
  const search = main.querySelector("input[type=search]");
  if (event.key === "Escape" && currentRoute().select) go({ select: null });
  if (event.key === "/" && search && !event.target.matches("input")) {
    event.preventDefault();
    search.focus();
  }
});
addEventListener("hashchange", () => {
  main.ariaBusy = "true";
  if (currentRoute().timezone) chooseZone(currentRoute().timezone);
  if (page.status) drawFrame();
  load();
});
addEventListener("resize", drawView);
chooseZone(currentRoute().timezone);
poll();
