import { randomBytes } from "node:crypto";
import { text } from "node:stream/consumers";
import { serve } from "./http.js";

/**
 * A receiver for MAIL_WEBHOOK. `settings` point a Worker at it, `mails` are the parsed bodies with their `headers`
 * and `raw` text, and `statuses` holds its next answers, after which it says 204.
 */
export async function startMailbox() {
  const [mails, statuses] = [[], []];
  const { url, stop } = await serve(async (request, response) => {
    const raw = await text(request);
    mails.push({ ...JSON.parse(raw), headers: request.headers, raw });
    response.writeHead(statuses.shift() ?? 204, { location: "/elsewhere" }).end();
  });
  const settings = { MAIL_WEBHOOK: `${url}/mail`, MAIL_WEBHOOK_SECRET: `whsec_${randomBytes(32).toString("base64")}` };
  return { mails, statuses, settings, stop };
}
