// Keeps the view that the URL names up to date.

import { get } from "./api.js";
import { h, render } from "./dom.js";
import { forgetOutcomes, keep, setOutcome, valuesOf } from "./forms.js";
import { banners, bar } from "./frame.js";
import { currentRoute, href } from "./route.js";
import * as corrections from "./views/corrections.js";
import * as element from "./views/element.js";
import * as elements from "./views/elements.js";
import * as incidents from "./views/incidents.js";
import * as service from "./views/service.js";
import * as services from "./views/services.js";
import * as work from "./views/work.js";

const VIEWS = new Map(Object.entries({ services, service, elements, element, incidents, work, corrections }));
const POLL_MS = 2000;
const TYPING_MS = 150;
const main = document.getElementById("view");

/** `lost` is why the daemon cannot be reached, and `fault` why the view could not be brought up to date. */
const page = { status: null, heardAt: null, lost: null, fault: null, shown: null };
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
    Object.assign(page, { status, heardAt: new Date(), lost: null });
    if (!loading) load();
  } catch (error) {
    page.lost = error;
  }
  setTimeout(poll, POLL_MS);
  drawFrame();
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
  const outdated = Boolean(page.lost || page.fault || page.status?.stale);
  const { route, data } = page.shown ?? {};
  const title = outdated ? "Stale" : data && VIEWS.get(route.view).title(data, route);
  document.title = title ? `${title} · availd` : "availd";
  main.classList.toggle("outdated", outdated);
  render(document.getElementById("bar"), bar(page.status, routeToShow(), outdated));
  render(document.getElementById("banners"), banners(page));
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
let submitting = false;
main.addEventListener("submit", async (event) => {
  event.preventDefault();
  // A second click must not book a second window.
  if (submitting) return;
  const { target: form, submitter } = event;
  const action = VIEWS.get(page.shown.route.view).actions[submitter.name];
  submitting = true;
  main.ariaBusy = "true";
  try {
    setOutcome(form.dataset.key, await action(valuesOf(form), submitter.value));
  } catch (error) {
    setOutcome(form.dataset.key, { error: error.message });
  }
  page.status = await get("status", {}, 6).catch(() => page.status);
  await load();
  submitting = false;
  drawView();
});
addEventListener("keydown", (event) => {
  const search = main.querySelector("input[type=search]");
  if (event.key === "Escape" && currentRoute().select) go({ select: null });
  if (event.key === "/" && search && event.target !== search) {
    event.preventDefault();
    search.focus();
  }
});
addEventListener("hashchange", () => {
  main.ariaBusy = "true";
  load();
});
addEventListener("resize", drawView);
poll();
