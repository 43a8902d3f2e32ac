// Deciding by keyboard. The keys work only while the focus is in the list.
(() => {
  "use strict";

  const CONTROLS = { k: "[name=keep]", r: "[name=remove]", x: "[name=items]" };
  const STEPS = { ArrowDown: 1, ArrowUp: -1 };
  const rows = () => [...document.querySelectorAll("tr[data-item]")];
  // The row that was just decided, so that the focus goes on to the one that takes its place.
  let decided = -1;

  document.addEventListener("keydown", (event) => {
    const row = event.target.closest?.("tr[data-item]");
    if (!row || event.ctrlKey || event.metaKey || event.altKey) return;
    const control = CONTROLS[event.key.toLowerCase()];
    if (event.key in STEPS) rows()[rows().indexOf(row) + STEPS[event.key]]?.focus();
    else if (!control) return;
    // A key that is held down must not remove one row after another.
    else if (!event.repeat) row.querySelector(control)?.click();
    event.preventDefault();
  });

  document.addEventListener("click", (event) => {
    const { target } = event;
    // A decided row leaves the list, so the second half of a double click would hit the next one.
    if (event.detail > 1 && target.closest(".rbac-review button, .rbac-review-bar button")) {
      event.preventDefault();
      return;
    }
    if (target.closest("[data-print]")) print();
    decided = target.closest("button") ? rows().indexOf(target.closest("tr")) : -1;
  });

  document.addEventListener("htmx:after:swap", () => {
    if (decided >= 0) rows()[Math.min(decided, rows().length - 1)]?.focus();
    decided = -1;
  });
})();
