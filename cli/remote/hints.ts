// What to do about the failures of wrangler whose own message does not say.
import type { Project } from "../project/config.ts";

export function hintsFor(output: string, { config, configPath }: Project): string[] {
  const hints = [];
  if (/CLOUDFLARE_API_TOKEN|not logged in/i.test(output)) {
    hints.push('Sign in to Cloudflare with "npx wrangler login", or set CLOUDFLARE_API_TOKEN.');
  }
  if (/\b100117\b|externally managed DNS/.test(output)) {
    hints.push(
      "That host name has a DNS record, so Cloudflare refuses it as a custom domain. The record is untouched.",
      `Keep the record, proxied, and use a route in ${configPath} instead:`,
      '  routes = [{ pattern = "HOST/*", zone_name = "ZONE" }]',
      'docs/deployment.md has the steps, under "Move a live host name".',
    );
    if (!config.workers_dev) {
      hints.push("Wrangler has already turned the workers.dev address off. Set workers_dev = true to get it back.");
    }
  }
  if (/\b100328\b|not supported for the Free plan/.test(output)) {
    hints.push("This account is on the Free plan, where a sign-in runs out of CPU time. Move it to Workers Paid.");
  }
  if (/\b1021[45]\b|latest version of your Worker isn't currently deployed/.test(output)) {
    hints.push(
      "This follows a rollback, which also brought back the secrets of that version.",
      'Run "edge-auth deploy" with the package that you want, and then try again.',
    );
  }
  return hints;
}
