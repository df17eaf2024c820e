// A Worker for MAIL_WEBHOOK that hands each mail to Resend. For another provider, change the fetch.
import { Webhook } from "standardwebhooks";

interface Env {
  /** The same secret as edge-auth has. */
  MAIL_WEBHOOK_SECRET: string;
  RESEND_API_KEY: string;
  /** Such as "Shop <accounts@example.com>", at a domain that Resend has verified. */
  SENDER: string;
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    const [webhook, body] = [new Webhook(env.MAIL_WEBHOOK_SECRET), await request.text()];
    try {
      webhook.verify(body, Object.fromEntries(request.headers));
    } catch {
      return new Response(null, { status: 401 });
    }
    const { to, subject, text, html } = JSON.parse(body);
    const answer = await fetch("https://api.resend.com/emails", {
      method: "POST",
      headers: {
        authorization: `Bearer ${env.RESEND_API_KEY}`,
        "content-type": "application/json",
        // A second try has the same id, so nobody gets the mail twice.
        "idempotency-key": request.headers.get("webhook-id") ?? "",
      },
      body: JSON.stringify({ from: env.SENDER, to: [to], subject, text, html }),
    });
    // edge-auth logs a failure with its status.
    return new Response(null, { status: answer.status });
  },
};
