// In `dev`, a webhook on this machine that prints each mail, so that sign-up and reset need no set-up.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { generateWebhookSecret } from "../install/secrets.ts";
import { type Settings, isOn, textSetting } from "../project/config.ts";
import { printNote } from "../terminal/output.ts";

/** Cloudflare sends only for a deployed Worker, and a webhook's secret is usually only there. */
export function needsMailPrinter(settings: Settings): boolean {
  const has = (name: string) => textSetting(settings, name) !== undefined;
  if (has("MAIL_WEBHOOK")) return !has("MAIL_WEBHOOK_SECRET");
  return has("MAIL_FROM") || isOn(settings, "BROWSER_SIGN_IN") || isOn(settings, "SIGN_UP");
}

function printMail(json: string): void {
  const { to, subject, text: body } = JSON.parse(json) as { to: string; subject: string; text: string };
  printNote(["", `Mail to ${to}, not sent: ${subject}`, ...body.split("\n").map((line) => `  ${line}`.trimEnd())]);
}

/** Gives the settings that point the Worker at it. It ends with the process. */
export async function startMailPrinter(): Promise<Settings> {
  // Any page in a browser can post to a port of this machine, but cannot know the path.
  const path = `/${crypto.randomUUID()}`;
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const answer = (status: number) => void response.writeHead(status).end();
    if (request.url !== path) return answer(404);
    text(request)
      .then(printMail)
      .then(
        () => answer(204),
        () => answer(400),
      );
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const { port } = server.address() as AddressInfo;
  return { MAIL_WEBHOOK: `http://127.0.0.1:${port}${path}`, MAIL_WEBHOOK_SECRET: generateWebhookSecret() };
}
