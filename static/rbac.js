// What every page shares. Listeners sit on the document, so swapped-in content needs no set-up.
// All text comes from data attributes, in the viewer's language.
(() => {
  "use strict";

  const root = document.querySelector(".rbac");
  const byId = (id) => document.getElementById(id);
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];

  function on(type, selector, handler) {
    document.addEventListener(type, (event) => {
      const element = event.target.closest?.(selector);
      if (element) handler(element, event);
    }, type === "toggle");
  }

  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zone) document.cookie = `rbac_zone=${zone}; path=/; max-age=31536000; samesite=lax`;

  // Notices

  function announce(text) {
    byId("rbac-status").textContent = text;
  }

  function showError(text) {
    const notice = byId("rbac-failure").content.firstElementChild.cloneNode(true);
    notice.querySelector(".rbac-notice-text").textContent = text;
    byId("rbac-notices").replaceChildren(notice);
  }

  function showFailure(response) {
    const message = response.headers.get("X-RBAC-Error");
    showError(message ? decodeURIComponent(message) : root.dataset.failed);
  }

  // The HTML fragment at a URL, or null once the failure has been shown.
  async function fetchFragment(url, signal) {
    try {
      const headers = { Accept: "text/html", "HX-Request": "true", "HX-Request-Type": "partial" };
      const response = await fetch(url, { headers, signal });
      const redirect = response.headers.get("HX-Redirect");
      if (redirect) location.assign(redirect);
      else if (response.redirected) location.reload();
      else if (response.ok) return await response.text();
      else showFailure(response);
    } catch (error) {
      if (error.name !== "AbortError") showError(root.dataset.offline);
    }
    return null;
  }

  on("click", "[data-dismiss]", (button) => {
    button.closest(".rbac-notice").remove();
    byId("rbac-main").focus({ preventScroll: true });
  });

  // htmx

  document.addEventListener("htmx:response:error", ({ detail: { ctx } }) => {
    if (ctx.response.status !== 422 && !ctx.hx.redirect) showFailure(ctx.response);
  });
  document.addEventListener("htmx:error", () => showError(root.dataset.offline));

  // htmx keeps the focus by id; a button without one is found again by its place in the page.
  const controls = () => all("#rbac-main :is(a[href], button, input, select, summary, textarea)")
    .filter((control) => control.checkVisibility());
  let focusedPlace = -1;

  document.addEventListener("htmx:before:swap", (event) => {
    // An error page must not replace the notice that reports it.
    const status = event.detail.ctx.response?.status;
    if (status >= 400 && status !== 422) event.preventDefault();
    else focusedPlace = controls().indexOf(document.activeElement);
  });

  document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
    labelCells();
    const wrote = ctx.request?.method === "POST";
    const fresh = document.querySelector("#rbac-main [data-start]");
    if (wrote && fresh) {
      scrollTo(0, 0);
      fresh.focus();
    } else if (ctx.response?.status === 422) {
      focusProblem();
    } else if (document.activeElement === document.body && focusedPlace >= 0) {
      const remaining = controls();
      remaining[Math.min(focusedPlace, remaining.length - 1)]?.focus({ preventScroll: true });
    }
    if (!wrote && ctx.select) {
      // Forms outside the results must come back to the list as it is now filtered.
      for (const field of all('input[name="_here"]')) field.value = location.pathname + location.search;
      const results = document.querySelector(ctx.select);
      announce(results?.querySelector("[data-summary]")?.textContent ?? "");
      if (results?.getBoundingClientRect().top < 0) results.scrollIntoView();
    }
  });

  function focusProblem() {
    document.querySelector("#rbac-main :is([aria-invalid], [data-problem])")?.focus();
  }

  // A redraw keeps what was typed while it was on its way.
  const typedAt = new Map();
  const TEXT = "textarea[id], input[id]:not([type=checkbox], [type=radio], [type=file])";
  on("input", TEXT, (control) => typedAt.set(control, performance.now()));

  document.addEventListener("htmx:before:request", ({ detail: { ctx } }) => {
    ctx.sentAt = performance.now();
  });

  document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
    for (const [old, time] of [...typedAt].filter(([control]) => !control.isConnected)) {
      typedAt.delete(old);
      const fresh = byId(old.id);
      if (!fresh || time < ctx.sentAt) continue;
      fresh.value = old.value;
      if (old.selectionStart !== null) fresh.setSelectionRange(old.selectionStart, old.selectionEnd);
      fresh.dispatchEvent(new Event("input", { bubbles: true }));
    }
  });

  // Repeats

  // By the second half of a double click, another row's button may be under the pointer.
  on("click", "button", (button, event) => {
    const posts = button.type === "submit" && button.form?.getAttribute("method") === "post";
    if (posts && event.detail > 1) event.preventDefault();
  });

  // Sending a form again would drop the first answer. The wait ends, since Stop leaves the page.
  const REPEAT_MS = 10_000;
  let sentAt = new WeakMap();
  addEventListener("submit", (event) => {
    if (event.defaultPrevented || event.target.getAttribute("method") !== "post") return;
    if (performance.now() - sentAt.get(event.target) < REPEAT_MS) event.preventDefault();
    else sentAt.set(event.target, performance.now());
  });
  addEventListener("pageshow", () => { sentAt = new WeakMap(); });

  // A preview answers a POST, which Back cannot show again. Let it lead to the form's page.
  const preview = document.querySelector("#rbac-main [name=_revision]")?.form;
  if (preview) history.replaceState(history.state, "", preview.elements._here.value);

  // Tables

  function labelCells() {
    for (const table of all(".rbac-table.is-stacked table")) {
      const labels = all("thead th", table).map((cell) => cell.dataset.label);
      for (const cell of all("tbody td", table)) {
        const leads = !cell.previousElementSibling
          || (cell.cellIndex === 1 && cell.previousElementSibling.querySelector(":scope > input"));
        if (!cell.children.length && !cell.textContent.trim()) cell.dataset.blank = "";
        else if (!leads && labels[cell.cellIndex]) cell.dataset.label ??= labels[cell.cellIndex];
      }
    }
  }

  on("change", "[data-check-all]", (box) => {
    for (const other of all(`input[name="${box.dataset.checkAll}"]`)) other.checked = box.checked;
  });

  // Small controls

  on("click", "[data-copy]", async (button) => {
    const source = button.parentElement.querySelector("code");
    getSelection().selectAllChildren(source);
    // Without HTTPS there is no clipboard API.
    if (navigator.clipboard) await navigator.clipboard.writeText(source.textContent);
    else document.execCommand("copy");
    button.querySelector("span").textContent = button.dataset.copy;
    announce(button.dataset.copy);
  });

  function placeMenu(menu) {
    menu.style.left = 0; // At the window's edge it would measure narrower than it is.
    const button = document.querySelector(`[popovertarget="${menu.id}"]`).getBoundingClientRect();
    const fits = button.bottom + menu.offsetHeight + 8 < innerHeight;
    const top = fits ? button.bottom + 4 : Math.max(8, button.top - menu.offsetHeight - 4);
    const left = Math.max(8, button.right - menu.offsetWidth);
    Object.assign(menu.style, {
      position: "absolute", margin: 0, inset: `${top + scrollY}px auto auto ${left + scrollX}px`,
    });
  }

  on("toggle", ".rbac-menu", (menu, event) => event.newState === "open" && placeMenu(menu));
  addEventListener("resize", () => all(".rbac-menu:popover-open").forEach(placeMenu));

  document.addEventListener("keydown", (event) => {
    const typing = event.target.closest?.("input, textarea, select, [contenteditable]");
    const modified = event.ctrlKey || event.metaKey;
    const box = byId("rbac-find");
    if (box && (modified ? event.key === "k" : event.key === "/" && !typing)) {
      event.preventDefault();
      box.focus();
      box.select();
    }
  });

  // Trees

  async function setOpen(toggle, open) {
    const node = toggle.closest("li");
    let branch = node.querySelector(":scope > ul");
    if (open && !branch) {
      if (toggle.ariaBusy) return;
      toggle.ariaBusy = "true";
      const html = await fetchFragment(toggle.dataset.children);
      toggle.ariaBusy = null;
      if (html === null) return;
      branch = node.appendChild(document.createElement("ul"));
      branch.innerHTML = html;
      htmx.process(branch);
    }
    if (branch) branch.hidden = !open;
    toggle.ariaExpanded = String(open);
  }

  on("click", "a.rbac-toggle", (toggle, event) => {
    event.preventDefault();
    setOpen(toggle, toggle.ariaExpanded !== "true");
  });

  on("keydown", ".rbac-tree .rbac-node", (row, event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.target.closest("input, select, textarea, .rbac-menu")) return;
    const rows = all(".rbac-node", row.closest(".rbac-tree")).filter((r) => r.checkVisibility());
    const go = (other) => other?.querySelector("a, button")?.focus();
    const toggle = row.querySelector("a.rbac-toggle");
    const open = toggle?.ariaExpanded === "true";
    const next = rows[rows.indexOf(row) + 1];
    const action = {
      ArrowDown: () => go(next),
      ArrowUp: () => go(rows[rows.indexOf(row) - 1]),
      ArrowRight: () => (open ? go(next) : toggle && setOpen(toggle, true)),
      ArrowLeft: () => (open
        ? setOpen(toggle, false)
        : go(row.parentElement.parentElement.closest(".rbac-tree li"))),
      Home: () => go(rows[0]),
      End: () => go(rows.at(-1)),
      " ": event.target === toggle ? () => setOpen(toggle, !open) : undefined,
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });

  // Pickers and the search box. An input becomes a combobox here, so that it is a plain one
  // without scripts. Only the focused one has a list, so there is one list.

  const PICKER = "input[data-options]";
  const list = Object.assign(document.createElement("div"), {
    id: "rbac-options", className: "rbac-options", role: "listbox",
  });
  let pending;
  let timer;

  function closeOptions(input) {
    clearTimeout(timer);
    pending?.abort();
    list.remove();
    input.ariaExpanded = "false";
    input.removeAttribute("aria-controls");
    input.removeAttribute("aria-activedescendant");
  }

  async function openOptions(input) {
    if (input.id === "rbac-find" && !input.value.trim()) return closeOptions(input);
    pending?.abort();
    pending = new AbortController();
    const url = new URL(input.dataset.options, location.href);
    url.searchParams.set("q", input.value);
    const html = await fetchFragment(url, pending.signal);
    if (html === null || document.activeElement !== input) return;
    list.innerHTML = html;
    list.ariaLabel = root.dataset.suggestions;
    input.after(list);
    input.ariaExpanded = "true";
    input.setAttribute("aria-controls", list.id);
    input.removeAttribute("aria-activedescendant");
  }

  function addChip(input, value, label) {
    const chips = input.closest(".rbac-field").querySelector(".rbac-chips");
    const known = all("input", chips).find((box) => box.value === value);
    if (known) {
      known.checked = true;
    } else {
      const chip = chips.querySelector("template").content.firstElementChild.cloneNode(true);
      chip.querySelector("input").value = value;
      chip.querySelector("span").textContent = label;
      chips.append(chip);
    }
    input.value = "";
    announce(label);
  }

  // A field that holds an id also shows the name that goes with it.
  function nameValue(input, label) {
    const name = input.parentElement.querySelector(".rbac-picked");
    if (name) name.textContent = label === input.value ? "" : label;
  }

  function choose(input, { dataset: { href, value, label } }) {
    closeOptions(input);
    if (href) return location.assign(href);
    if ("many" in input.dataset) addChip(input, value, label);
    else input.value = value;
    nameValue(input, label);
    input.dispatchEvent(new Event("change", { bubbles: true }));
    input.dispatchEvent(new Event("rbac:picked", { bubbles: true }));
  }

  function makeCombobox(input) {
    Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: "false" });
  }

  on("focusin", PICKER, makeCombobox);
  // With autofocus, a picker may have the focus before this script runs.
  all(`${PICKER}:focus`).forEach(makeCombobox);
  on("focusout", PICKER, closeOptions);
  on("click", PICKER, openOptions);
  on("input", PICKER, (input) => {
    clearTimeout(timer);
    nameValue(input, "");
    list.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
    timer = setTimeout(openOptions, 120, input);
  });
  // Pressing on the list must not take the focus from its input.
  on("mousedown", ".rbac-options", (_, event) => event.preventDefault());
  on("click", ".rbac-option:not([aria-disabled])", (option) => {
    choose(list.previousElementSibling, option);
  });

  on("keydown", PICKER, (input, event) => {
    if (event.isComposing) return;
    const options = list.isConnected ? all(".rbac-option:not([aria-disabled])", list) : [];
    const active = options.findIndex((option) => option.ariaSelected === "true");
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !list.isConnected) {
      openOptions(input);
    } else if (step && options.length) {
      const option = options.at(active < 0 ? Math.min(step, 0) : (active + step) % options.length);
      options[active]?.removeAttribute("aria-selected");
      option.ariaSelected = "true";
      option.scrollIntoView({ block: "nearest" });
      input.setAttribute("aria-activedescendant", option.id);
    } else if (event.key === "Enter" && active >= 0) {
      choose(input, options[active]);
    } else if (event.key === "Escape" && list.isConnected) {
      closeOptions(input);
    } else {
      return;
    }
    event.preventDefault();
  });

  labelCells();
  focusProblem();
  window.rbac = { announce, showError, fetchFragment };
})();
