// Runs the ceremony that a page's button describes, and sends the answer with the button's form.

/** @param {string} text */
const decode = (text) =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
/** @param {ArrayBuffer} bytes */
const encode = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

const button = /** @type {HTMLButtonElement} */ (document.querySelector("[data-passkey]"));
const form = /** @type {HTMLFormElement} */ (button.form);
const publicKey = JSON.parse(button.dataset.passkey ?? "", (name, value) =>
  name === "challenge" ? decode(value) : value?.id && name !== "rp" ? { ...value, id: decode(value.id) } : value,
);
const alarm = document.createElement("p");
alarm.role = "alert";
let controller = new AbortController();

/** @param {CredentialMediationRequirement} [mediation] */
async function run(mediation) {
  controller.abort();
  controller = new AbortController();
  const options = { publicKey, mediation, signal: controller.signal };
  const credential = await (publicKey.user
    ? navigator.credentials.create(options)
    : navigator.credentials.get(options));
  const { id, response } = /** @type {{ id: string, response: Record<string, ArrayBuffer | null> }} */ (
    /** @type {unknown} */ (credential)
  );
  const names = publicKey.user ? ["attestationObject"] : ["authenticatorData", "signature", "userHandle"];
  const parts = ["clientDataJSON", ...names].map((name) => [name, response[name] && encode(response[name])]);
  const value = JSON.stringify({ id, response: Object.fromEntries(parts) });
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "passkey", value }));
  form.submit();
}

async function offerInAutofill() {
  if (
    form.querySelector("[autocomplete~=webauthn]") &&
    (await PublicKeyCredential.isConditionalMediationAvailable?.())
  ) {
    await run("conditional").catch(() => {});
  }
}

// The redirect after the form keeps the place on the page that was asked for.
form.setAttribute("action", form.getAttribute("action") + location.hash);
if (globalThis.PublicKeyCredential) {
  button.hidden = false;
  button.addEventListener("click", () =>
    run().catch((error) => {
      alarm.textContent =
        error.name === "InvalidStateError"
          ? "This device already has a passkey for your account."
          : "No passkey was used. Try again, or choose another way.";
      button.after(alarm);
      void offerInAutofill();
    }),
  );
  void offerInAutofill();
}
