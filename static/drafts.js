// Puts back what someone had typed when their session ended. The form last typed in is kept in this
// tab's storage, and pages/kit/drafts.py says by a cookie whether it ever arrived.
(() => {
  "use strict";

  const notice = document.getElementById("rbac-draft");
  if (!notice) return; // Nobody is signed in.
  const { viewer } = notice.dataset;
  const KEY = "rbac-draft";
  const LIFETIME = 12 * 3600 * 1000;
  const SECRET = "[type=password], [autocomplete$=password], [autocomplete=one-time-code]";
  const TYPED = "textarea, select, input:not([type=hidden], [type=file], [type=submit])";

  // A browser may forbid storage. Nothing is kept then.
  function withStorage(use) {
    try { return use(sessionStorage); } catch { return null; }
  }
  const stored = () => withStorage((storage) => JSON.parse(storage.getItem(KEY)));
  const store = (draft) => withStorage((storage) => storage.setItem(KEY, JSON.stringify(draft)));
  const forget = () => withStorage((storage) => storage.removeItem(KEY));

  const isUnsent = () => /(^|; )rbac_unsent=/.test(document.cookie);
  const markUnsent = (path) => { document.cookie = `rbac_unsent=${path}; path=/; samesite=lax`; };
  const unmark = () => { document.cookie = "rbac_unsent=; path=/; max-age=0"; };

  // Not form.action, which a field of that name would replace.
  const pathOf = (form) => new URL(form.getAttribute("action"), location.href).pathname;
  const controls = (form) => [...form.querySelectorAll(TYPED)].filter((one) => one.name);
  const isBox = (control) => ["checkbox", "radio"].includes(control.type);
  const isPreview = (within) => within.querySelector("[name=_revision]");
  const isOurs = (form) => form?.closest("#rbac-main") && form.getAttribute("method") === "post";
  const seenIn = (form) => form.querySelector("[name=seen]");

  // The first hidden field is the CSRF token, which signing in renews.
  function identify(form) {
    const hidden = [...form.querySelectorAll("input[type=hidden]")].slice(1)
      .filter(({ name }) => !/^(_here|_drawn|seen|.*_zone)$/.test(name));
    return JSON.stringify([pathOf(form), new URL(form.getAttribute("action"), location.href).search,
      hidden.map(({ name, value }) => [name, value])]);
  }

  function keep(form) {
    if (form.querySelector(SECRET)) return forget();
    const earlier = stored();
    if (isPreview(form)) {
      // A preview cannot be opened again, so its reason goes with the form that led to it.
      const reason = earlier?.fields.find(({ name }) => name === "reason");
      if (earlier?.path !== pathOf(form)) return forget();
      if (reason) reason.value = form.elements.reason.value;
      return store(earlier);
    }
    const fields = controls(form).map((one) => ({
      name: one.name, value: one.value, checked: isBox(one) ? one.checked : undefined,
      chip: one.closest(".rbac-chip")?.textContent,
    }));
    if (!fields.some(({ value, checked }) => value && checked !== false)) return forget();
    const seen = seenIn(form)?.value;
    store({ viewer, at: Date.now(), path: pathOf(form), form: identify(form), seen, fields });
  }

  function fill(form, done, { name, value, checked, chip }) {
    const namesakes = controls(form).filter((one) => one.name === name);
    const fits = (one) => (checked === undefined ? !isBox(one) : isBox(one) && one.value === value);
    // Rows of a form may repeat a name; each is filled once, in order.
    let control = namesakes.find((one) => fits(one) && !done.has(one));
    const chips = namesakes[0]?.closest(".rbac-field")?.querySelector(".rbac-chips");
    if (!control && chip && chips) {
      const added = chips.appendChild(chips.querySelector("template").content.firstElementChild.cloneNode(true));
      added.querySelector("span").textContent = chip;
      control = Object.assign(added.querySelector("input"), { value, checked: false });
    }
    done.add(control);
    if (!control || (isBox(control) ? control.checked === checked : control.value === value)) return null;
    Object.assign(control, isBox(control) ? { checked } : { value });
    control.parentElement.querySelector(".rbac-picked")?.replaceChildren();
    for (let fold = control; (fold = fold.parentElement.closest("details"));) fold.open = true;
    return control;
  }

  function restore() {
    const draft = stored();
    if (!draft) return;
    if (draft.viewer !== viewer || Date.now() - draft.at > LIFETIME) return forget();
    if (!isUnsent()) return isPreview(document) || forget();
    const form = [...document.forms].find((one) => isOurs(one) && identify(one) === draft.form);
    if (!form) return; // The sign-in may have ended on another page.
    unmark();
    const done = new Set();
    const filled = draft.fields.map((field) => fill(form, done, field)).filter(Boolean);
    if (!filled.length) return;
    // What they saw when they typed, so that an edit made by someone else since is a conflict.
    if (draft.seen && seenIn(form)) seenIn(form).value = draft.seen;
    document.getElementById("rbac-notices").append(notice.content.cloneNode(true));
    filled[0].closest("[popover]")?.showPopover();
    filled[0].scrollIntoView({ block: "center" });
  }

  for (const type of ["input", "change"]) {
    document.addEventListener(type, ({ target: { form } }) => isOurs(form) && keep(form));
  }

  document.addEventListener("submit", ({ target: form }) => {
    if (form.getAttribute("method") !== "post") return;
    if (!isOurs(form)) return forget(); // Such as signing out.
    keep(form);
    if (stored()) markUnsent(pathOf(form));
  }, true);

  document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
    if (ctx.request?.method === "POST" && !isUnsent() && !isPreview(document)) forget();
  });

  restore();
})();
