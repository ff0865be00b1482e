// What happens in the browser: addresses, the slider, the choice of a file, and the tables' cells.
(() => {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  let visits = 0;

  // The page to draw. The token leaves the address, since a cookie now holds it.
  function address() {
    const url = new URL(location.href);
    url.searchParams.delete("token");
    history.replaceState(null, "", url);
    for (const link of document.querySelectorAll("nav a")) {
      link.setAttribute("aria-current", link.pathname === url.pathname ? "page" : "false");
    }
    return { path: url.pathname, query: url.search.slice(1), visit: ++visits };
  }

  // The chosen disease goes along from page to page.
  function go(href) {
    const url = new URL(href, location.href);
    const disease = new URLSearchParams(location.search).get("disease");
    if (disease && !url.searchParams.has("disease")) url.searchParams.set("disease", disease);
    history.pushState(null, "", url);
    dash.set_props("search", { value: "" });
    dash.set_props("address", { data: address() });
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
    if (!event.target.closest(".search")) return;
    const stops = [...document.querySelectorAll(".search input, .search a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Enter" && event.target === stops[0]) {
      // Matches of an earlier, shorter text may still be showing.
      const typed = stops[0].value.trim();
      const best = stops[1] && new URL(stops[1].href).searchParams.get("id");
      if (typed) go(holdingPage(best?.toLowerCase().includes(typed.toLowerCase()) ? best : typed));
    }
  });

  // Without this, a page whose explorer has stopped would just not react.
  const send = window.fetch;
  window.fetch = async (...request) => {
    let answered = false;
    try {
      const response = await send(...request);
      answered = response.status !== 403;
      return response;
    } finally {
      document.body.classList.toggle("offline", !answered);
    }
  };

  dash.explorer = {
    address,
    remember() {
      const url = new URL(location.href);
      for (const { id, value } of dash.callback_context.inputs_list[0]) {
        if (id.view !== (url.pathname.slice(1) || "overview")) return;
        url.searchParams.delete(id.param);
        for (const each of [value].flat()) if (each) url.searchParams.append(id.param, each);
      }
      history.replaceState(null, "", url);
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
    showWay: (way) => [way !== "typed", way === "typed"],
    // A file that is too large is not sent. The server then says so.
    takeFile(contents, name, largest) {
      const bytes = ((contents.length - contents.indexOf(",")) * 3) / 4 - 3;
      return [{ name, contents: bytes > largest ? null : contents }, name];
    },
  };

  function amount({ value }) {
    if (value == null) return "";
    const whole = Number.isInteger(value) || Math.abs(value) >= 100;
    const digits = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
    return value.toLocaleString("en", digits);
  }

  // What is neither nothing nor everything is never rounded to 0% or 100%.
  function percent({ value }) {
    if (value == null) return "";
    if (value > 0 && value < 0.1) return "under 0.1%";
    if (value > 99 && value < 100) return "over 99%";
    return `${Math.abs(value) < 10 ? Number(value.toFixed(1)) : Math.round(value)}%`;
  }

  window.dashAgGridFunctions = { amount, percent };
  window.dashAgGridComponentFunctions = {
    HoldingLink: ({ value }) =>
      value == null ? null : React.createElement("a", { href: holdingPage(value) }, value),
  };
})();
