// A form with data-passkey asks the browser for a passkey before it is sent, with the answer in it.
(() => {
  "use strict";

  // Each form here renews the session. A second click would lose the first answer, and with it the
  // new cookie and the recovery codes.
  const REPEAT_MS = 10_000;
  const sentAt = new WeakMap();

  async function ask(form) {
    const options = JSON.parse(form.dataset.options);
    return form.dataset.passkey === "create"
      ? navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) })
      : navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) });
  }

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (event.timeStamp - (sentAt.get(form) ?? -Infinity) < REPEAT_MS) {
      event.preventDefault();
      return;
    }
    if (form.method === "post") sentAt.set(form, event.timeStamp);
    if (!form.dataset.passkey) return;
    event.preventDefault();
    if (!window.PublicKeyCredential?.parseCreationOptionsFromJSON) {
      rbac.showError(form.dataset.unsupported);
      return;
    }
    try {
      form.elements.answer.value = JSON.stringify(await ask(form));
      form.submit();
    } catch (error) {
      sentAt.delete(form);
      rbac.showError(`${form.dataset.failed} (${error.name})`);
    }
  });
})();
