// All that the reader has chosen is in the URL's fragment, so any view can be bookmarked or put on a wall.
// Names travel as parameters, because a path would give meaning to their slashes and dots.

export function currentRoute() {
  const [, view, query] = location.hash.match(/^#\/([a-z]*)\??(.*)$/s) ?? [];
  return { view: view || "services", ...Object.fromEntries(new URLSearchParams(query)) };
}

export function queryString(parameters) {
  const given = Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export function href({ view, ...parameters }) {
  return `#/${view}${queryString(parameters)}`;
}
