import { send } from "./http.js";

/** Runs a command of workers/control.js. In a pooled workerd, `storage` says whose D1, KV and cache it is about. */
export async function control({ controlUrl, storage }, command, input) {
  const { body } = await send(controlUrl, `/${command}`, {
    method: "POST",
    body: JSON.stringify({ storage, ...input }),
  });
  if (body.error !== undefined) throw new Error(body.error);
  return body.result;
}
