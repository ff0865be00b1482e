// What happens in the browser: addresses, the slider, the choice of a file, and the tables.
(() => {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  let visits = 0;

  // The token leaves the address for a store that, unlike a cookie, no other port can read.
  const arrival = new URL(location.href);
  if (arrival.searchParams.has("token")) {
    localStorage.setItem("token", arrival.searchParams.get("token"));
    arrival.searchParams.delete("token");
    history.replaceState(null, "", arrival);
  }

  // The page to draw. Given a version of the database after the first, it is the same page again.
  function address(version) {
    const url = new URL(location.href);
    for (const link of document.querySelectorAll("nav a")) {
      link.setAttribute("aria-current", link.pathname === url.pathname ? "page" : "false");
    }
    const again = Boolean(version && visits);
    return { path: url.pathname, query: url.search.slice(1), again, visit: ++visits };
  }

  // The chosen disease goes along from page to page.
  function go(href) {
    const url = new URL(href, location.href);
    const disease = new URLSearchParams(location.search).get("disease");
    if (disease && !url.searchParams.has("disease")) url.searchParams.set("disease", disease);
    history.pushState(null, "", url);
    dash.set_props("search", { value: "" });
    dash.set_props("address", { data: address() });
    document.getElementById("page").focus();
    scrollTo(0, 0);
  }

  const holdingPage = (node) => "/holding?" + new URLSearchParams({ id: node });

  addEventListener("popstate", () => dash.set_props("address", { data: address() }));
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='/']:not([download])");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(link.href);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Enter") event.target.closest(".ag-cell")?.querySelector("a")?.click();
    if (event.key === "Enter" && event.target.matches("#form input[type=text]")) {
      document.getElementById("investigate").focus(); // where the key then lands
    }
    if (!event.target.closest(".search")) return;
    const stops = [...document.querySelectorAll(".search input, .search a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Enter" && event.target === stops[0] && stops[0].value.trim()) {
      go(holdingPage(stops[0].value.trim()));
    }
  });

  // Every request for data carries the token, and the page says so if the explorer has stopped.
  const send = window.fetch;
  window.fetch = async (url, options = {}) => {
    const headers = new Headers(options.headers);
    headers.set("X-Epicore-Token", localStorage.getItem("token"));
    let answered = false;
    try {
      const response = await send(url, { ...options, headers });
      answered = response.status !== 403;
      return response;
    } finally {
      document.body.classList.toggle("offline", !answered);
    }
  };

  dash.explorer = {
    address,
    go(href) {
      if (!href) return;
      dash.set_props("go", { data: null });
      go(href);
    },
    remember() {
      const url = new URL(location.href);
      for (const { id, value } of dash.callback_context.inputs_list[0]) {
        if (id.view !== (url.pathname.slice(1) || "overview")) return;
        url.searchParams.delete(id.param);
        for (const each of [value ?? []].flat()) url.searchParams.append(id.param, each);
      }
      history.replaceState(history.state, "", url);
    },
    // A table's filter and order belong to the entry in the history, so Back and a reload keep them.
    async connectTable(_, id) {
      const api = await dash_ag_grid.getApiAsync(id);
      const table = document.getElementById(JSON.stringify(id))?.closest(".table");
      if (!table || table.dataset.connected) return;
      table.dataset.connected = true;
      const visit = visits;
      const kept = history.state?.[table.id];
      if (kept) {
        api.applyColumnState({ state: kept.sort.map((order, sortIndex) => ({ ...order, sortIndex })) });
        api.setFilterModel(kept.filter);
      }
      let latest;
      async function getRows({ startRow, endRow, filterModel: filter, sortModel: sort, ...asked }) {
        if (visit === visits) history.replaceState({ ...history.state, [table.id]: { filter, sort } }, "");
        const query = new URLSearchParams({ filter: JSON.stringify(filter), sort: JSON.stringify(sort) });
        latest = query;
        for (const link of table.querySelectorAll(".foot a")) link.search = query;
        const foot = table.querySelector(".foot [role=status]");
        const answer = await fetch(`/_table/${id.grid}?${query}&start=${startRow}&end=${endRow}`);
        if (!answer.ok) {
          foot.textContent = "This table has expired. Load the page again.";
          return asked.failCallback();
        }
        const found = await answer.json();
        if (query === latest) foot.textContent = found.foot;
        asked.successCallback(found.rows, found.count);
      }
      api.setGridOption("datasource", { getRows });
    },
    openHolding() {
      const node = dash.callback_context.triggered[0]?.value?.points?.[0]?.customdata;
      if (node) go(holdingPage(node));
    },
    slide(typed, power) {
      if (dash.callback_context.triggered_id === "beta-slider") {
        return [String(Number((10 ** power).toPrecision(2))), dash.no_update];
      }
      const beta = Number(String(typed).replace(",", "."));
      return [dash.no_update, beta > 0 && beta <= 1 ? Math.log10(beta) : dash.no_update];
    },
    // The whole form, numbered so that the server keeps the latest. Catching up also asks again.
    draft(_, clicks, before) {
      const { inputs_list, triggered } = dash.callback_context;
      const pairs = inputs_list[0].map(({ id, value }) => [id.entry.replace(":", "."), value ?? ""]);
      const entries = Object.fromEntries(pairs);
      const pressed = clicks && triggered.some((each) => each.prop_id === "investigate.n_clicks");
      const ask = pressed || (before.asked && entries.seen !== before.entries.seen);
      if (!ask && pairs.every(([name, value]) => value === before.entries[name])) throw dash.PreventUpdate;
      const now = { entries, asked: ask ? entries : before.asked, changes: before.changes + 1 };
      return [now, ask ? entries : dash.no_update];
    },
    // The settings unfold above an error, and would push it out of sight.
    showError() {
      setTimeout(() => document.querySelector("#finding [role=alert]")?.scrollIntoView({ block: "nearest" }), 200);
    },
    showWay: (way) => [way !== "typed", way === "typed"],
    // A file that is too large is not sent. The server then says so.
    takeFile(contents, name, largest) {
      const bytes = ((contents.length - contents.indexOf(",")) * 3) / 4 - 3;
      return [{ name, contents: bytes > largest ? null : contents }, name];
    },
  };

  // The server has rounded these.
  const amount = ({ value }) => value?.toLocaleString("en", { maximumSignificantDigits: 15 }) ?? "";

  function percent({ value }) {
    if (value == null) return "";
    if (value > 0 && value < 0.1) return "under 0.1%";
    return value > 99 && value < 100 ? "over 99%" : `${amount({ value })}%`;
  }

  window.dashAgGridFunctions = { amount, percent };
  window.dashAgGridComponentFunctions = {
    HoldingLink: ({ value }) =>
      value == null ? null : React.createElement("a", { href: holdingPage(value), tabIndex: -1 }, value),
  };
})();
