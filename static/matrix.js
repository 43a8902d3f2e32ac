// Turns the matrix's table of selects into a grid that is edited by click or keyboard. Edits are
// kept for the life of the browser tab, so paging, filtering and a cancelled preview lose none.
(() => {
  "use strict";

  const page = document.getElementById("matrix");
  const form = document.getElementById("matrix-form");
  const words = JSON.parse(page.dataset.words);
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const say = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
  // A tenant's roles have no denies, and are shown without the tenant before their names.
  const ofTenant = "ofTenant" in page.dataset;
  const shown = (role) => (ofTenant ? role.split("/").pop() : role);
  const NEXT = { u: "a", a: ofTenant ? "u" : "d", d: "u" };
  const KEYS = { a: "a", ...(ofTenant ? {} : { d: "d" }), u: "u", Delete: "u", Backspace: "u" };
  const MOST_LISTED = 100;

  // Each edit is [role, key, was, wanted], under the id of its cell.
  const idOf = (role, key) => JSON.stringify([role, key]);
  const edits = new Map();
  // The table on show: its value cells by row and column, and every row of places to move to.
  let table, cells = [], places = [];

  function load(text) {
    edits.clear();
    for (const edit of JSON.parse(text || "[]")) edits.set(idOf(...edit), edit);
  }

  // A browser may forbid storage. The edits then last only as long as the page.
  function withStorage(use) {
    try { return use(sessionStorage, `rbac-matrix ${page.dataset.store}`); } catch { return null; }
  }
  const stored = () => withStorage((storage, name) => storage.getItem(name));

  // Drawing

  function describe(cell) {
    if (cell.dataset.block) return cell.label;
    const { value, from, note } = cell.dataset;
    const overruled = value === "a" && "overrules" in cell.dataset;
    return [
      `${words[value]}.`,
      overruled && words.overruled,
      (value === "u" || overruled || cell.dataset.fallback === "s") && from,
      note,
      edits.has(cell.editId) && words.edited,
      "conflict" in cell.dataset && words.conflict,
    ].filter(Boolean).join(" ");
  }

  function draw(cell) {
    const edit = edits.get(cell.editId);
    if (!cell.dataset.block) cell.dataset.value = edit ? edit[3] : cell.dataset.was;
    cell.toggleAttribute("data-edited", Boolean(edit));
    cell.title = cell.querySelector(".visually-hidden").textContent = describe(cell);
  }

  function showDetail(cell) {
    const about = cell.editId ? `${shown(cell.roleName)} · ${cell.key}: ` : "";
    document.getElementById("matrix-detail").textContent = about + describe(cell);
  }

  function drawBar() {
    if (!form) return;
    const text = JSON.stringify([...edits.values()]);
    form.elements.edits.value = text;
    withStorage((storage, name) => storage.setItem(name, text));
    const count = edits.size;
    const hidden = count - cells.flat().filter((cell) => edits.has(cell.editId)).length;
    form.querySelector("#matrix-count span").textContent =
      say(hidden ? words.elsewhere : words.count, { count, hidden });
    form.toggleAttribute("data-open", count > 0 || all("[name=overwrite]").length > 0);
    document.getElementById("matrix-edits").replaceChildren(...[...edits].slice(-MOST_LISTED).map(listed));
  }

  function listed([id, [role, key, was, wanted]]) {
    const item = document.createElement("li");
    const button = Object.assign(document.createElement("button"), {
      type: "button", className: "btn btn-sm btn-quiet", textContent: words.undo,
    });
    button.addEventListener("click", () => discard([id]));
    item.append(`${shown(role)} · ${key}: ${words[was]} → ${words[wanted]}`, button);
    return item;
  }

  function prepare() {
    const fresh = page.querySelector(".rbac-matrix table");
    if (fresh && fresh === table) return;
    table = fresh;
    cells = [];
    places = [];
    if (table) {
      const roles = all("[data-role]").map((heading) => heading.dataset.role);
      cells = all("tr[data-key]").map((row) => all("[data-was]", row).map((cell, column) => {
        const [roleName, key] = [roles[column], row.dataset.key];
        return Object.assign(cell, { roleName, key, editId: idOf(roleName, key) });
      }));
      for (const select of all("select", table)) {
        const cell = Object.assign(select.parentElement, { label: select.ariaLabel });
        cell.toggleAttribute("data-settable", true);
        select.replaceWith(Object.assign(document.createElement("span"), { className: "visually-hidden" }));
      }
      document.getElementById("matrix-axes")?.remove();
      places = [...table.rows].map((row) => [...row.cells].map(placeIn)).filter((row) => row.some(Boolean));
      for (const stop of [...places.flat(), ...all("a", table)]) if (stop) stop.tabIndex = -1;
      cells[0][0].tabIndex = 0;
      table.role = "grid";
      if (!form) table.ariaReadOnly = "true";
      table.parentElement.removeAttribute("tabindex");
      all("[data-was], [data-block]", table).forEach(draw);
    }
    drawBar();
  }

  const placeIn = (cell) => (cell.matches("[data-was], [data-block]") ? cell : cell.querySelector("a"));

  // Editing

  function targetsOf(cell) {
    if (!cell.dataset.block) return "settable" in cell.dataset ? [cell] : [];
    const [top, bottom, left, right] = cell.dataset.block.split(".").map(Number);
    return cells.slice(top, bottom + 1).flatMap((row) => row.slice(left, right + 1)).flatMap(targetsOf);
  }

  // With no value, the next one: a mixed block starts at allow.
  function set(cell, value) {
    const targets = targetsOf(cell);
    if (!targets.length) return value ? undefined : cell.querySelector("a")?.click();
    const first = targets[0].dataset.value;
    value ??= targets.every((other) => other.dataset.value === first) ? NEXT[first] : "a";
    const added = targets.filter((other) => !edits.has(other.editId) && other.dataset.was !== value);
    if (edits.size + added.length > page.dataset.most) return rbac.showError(words.full);
    for (const target of targets) {
      if (value === target.dataset.was) edits.delete(target.editId);
      else edits.set(target.editId, [target.roleName, target.key, target.dataset.was, value]);
      draw(target);
    }
    drawBar();
    showDetail(cell);
    rbac.announce(cell.dataset.block ? say(words.set, { value: words[value], count: targets.length }) : describe(cell));
  }

  function discard(ids) {
    for (const id of ids) edits.delete(id);
    cells.flat().forEach(draw);
    drawBar();
    rbac.announce(say(words.count, { count: edits.size }));
    if (edits.size) return document.getElementById("matrix-count").focus();
    document.getElementById("matrix-edits").togglePopover(false);
    table?.querySelector('[tabindex="0"]').focus();
  }

  // Moving

  function neighbour(place, key, far) {
    const row = places.findIndex((others) => others.includes(place));
    const column = places[row].indexOf(place);
    const across = places[row].filter(Boolean);
    const down = places.map((others) => others[column]).filter(Boolean);
    const step = (line, by) => line[Math.min(Math.max(line.indexOf(place) + by, 0), line.length - 1)];
    switch (key) {
      case "ArrowLeft": return step(across, -1);
      case "ArrowRight": return step(across, 1);
      case "ArrowUp": return step(down, -1);
      case "ArrowDown": return step(down, 1);
      case "PageUp": return step(down, -10);
      case "PageDown": return step(down, 10);
      case "Home": return far ? cells[0][0] : across[0];
      case "End": return far ? cells.at(-1).at(-1) : across.at(-1);
      default: return null;
    }
  }

  const cellAt = (event) => event.target.closest(".rbac-matrix :is([data-was], [data-block])");

  page.addEventListener("keydown", (event) => {
    const cell = cellAt(event);
    const place = cell ?? event.target;
    if (event.altKey || !places.some((row) => row.includes(place))) return;
    const modified = event.ctrlKey || event.metaKey;
    const value = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
    const next = neighbour(place, event.key, modified);
    if (next) next.focus();
    else if (cell && !modified && (value || event.key === " " || event.key === "Enter")) set(cell, value);
    else return;
    event.preventDefault();
  });

  page.addEventListener("focusin", (event) => {
    if (!table?.contains(event.target)) return;
    const cell = cellAt(event);
    table.querySelector('[tabindex="0"]').tabIndex = -1;
    (cell ?? event.target).tabIndex = 0;
    if (cell) showDetail(cell);
  });
  page.addEventListener("click", (event) => {
    if (cellAt(event) && !event.target.closest("a")) set(cellAt(event));
  });
  page.addEventListener("pointerover", (event) => cellAt(event) && showDetail(cellAt(event)));
  document.getElementById("matrix-discard")?.addEventListener("click", () => discard([...edits.keys()]));
  document.addEventListener("htmx:after:swap", prepare);

  // After a save, or one that came back, the server says which edits remain.
  if (form && "replace" in page.dataset) {
    load(form.elements.edits.value);
    // So that a reload shows the matrix and does not send the form again.
    history.replaceState(history.state, "", form.elements._here.value);
  } else if (form) {
    load(stored());
  }
  prepare();

  // A page that the Back button revives may hold edits that were saved since.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
})();
