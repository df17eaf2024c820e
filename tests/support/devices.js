// What a person holds beside the browser: a phone that scans a QR code, and a device with passkeys.
import assert from "node:assert/strict";
import jsQR from "jsqr";
import { URI } from "otpauth";

/** Runs in a page: the pixels of a PNG, since Node has no decoder. */
async function pixelsOf(base64) {
  const picture = await createImageBitmap(new Blob([Uint8Array.fromBase64(base64)]));
  const context = new OffscreenCanvas(picture.width, picture.height).getContext("2d");
  context.drawImage(picture, 0, 0);
  const { data, width, height } = context.getImageData(0, 0, picture.width, picture.height);
  return { data: new Uint8Array(data.buffer).toBase64(), width, height };
}

/** The authenticator app that a screenshot of the page sets up. */
export async function scan(page) {
  const screenshot = await page.screenshot({ fullPage: true, caret: "initial" });
  const { data, width, height } = await page.evaluate(pixelsOf, screenshot.toString("base64"));
  const found = jsQR(new Uint8ClampedArray(Buffer.from(data, "base64")), width, height, {
    inversionAttempts: "dontInvert",
  });
  assert.ok(found, "the page shows no readable QR code");
  return URI.parse(found.data);
}

/** Chromium's virtual authenticator. It answers only during `touching`, or autofill would use it on each sign-in page. */
export async function passkeyDevice(page) {
  const session = await page.context().newCDPSession(page);
  await session.send("WebAuthn.enable");
  const { authenticatorId } = await session.send("WebAuthn.addVirtualAuthenticator", {
    options: {
      protocol: "ctap2",
      transport: "internal",
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
      automaticPresenceSimulation: false,
    },
  });
  const send = (method, parameters) => session.send(`WebAuthn.${method}`, { authenticatorId, ...parameters });
  return {
    passkeys: async () => (await send("getCredentials")).credentials,
    async touching(action) {
      await send("setAutomaticPresenceSimulation", { enabled: true });
      try {
        return await action();
      } finally {
        await send("setAutomaticPresenceSimulation", { enabled: false });
      }
    },
  };
}
