// The wrangler.toml that `init` writes.
import { randomInt } from "node:crypto";
import { COMPATIBILITY_DATE } from "../local/runtime.ts";
import { PRESETS } from "./presets.ts";

export interface TemplateValues {
  name: string;
  /** The installed package, relative to the configuration. */
  packageFolder: string;
  preset: keyof typeof PRESETS;
  origin?: string;
  publicUrl?: URL;
  placement?: Placement;
}

// A Dotkernel site's apps collect the password themselves, so its presets leave this out.
const BROWSER_SIGN_IN = `# The sign-in page, for OpenID Connect apps and for rules with browser = "user".
BROWSER_SIGN_IN = true
`;

/** The one key of `[placement]`, and its value. */
export type Placement = ["mode" | "region" | "hostname", string];

// A JSON string is also a TOML string.
const quote = (text: string) => JSON.stringify(text);

function address(publicUrl?: URL): string {
  if (!publicUrl || publicUrl.hostname.endsWith(".workers.dev")) return "workers_dev = true";
  return `workers_dev = false\nroutes = [{ pattern = ${quote(publicUrl.hostname)}, custom_domain = true }]`;
}

function placementTable(placement?: Placement): string {
  if (!placement) return '# [placement]\n# region = "aws:us-east-1"';
  return `[placement]\n${placement[0]} = ${quote(placement[1])}`;
}

export function configText({ name, packageFolder, preset, origin, publicUrl, placement }: TemplateValues): string {
  return `name = ${quote(name)}
main = ${quote(`${packageFolder}/build/index.js`)}
compatibility_date = "${COMPATIBILITY_DATE}"
${address(publicUrl)}
preview_urls = false

# Every setting: ${packageFolder}/docs/settings.md
[vars]
${publicUrl ? `ISSUER = ${quote(publicUrl.origin)}\n` : ""}${origin ? `ORIGIN_URL = ${quote(origin)}` : '# ORIGIN_URL = "https://origin.example.com"'}
REQUIRE_HTTPS = true
COMPACT_ASSERTION = true
${preset === "default" ? BROWSER_SIGN_IN : ""}# The first rule that matches decides. A request that matches none is refused.
${PRESETS[preset]}

[[d1_databases]]
binding = "DB"
database_name = ${quote(name)}
migrations_dir = ${quote(`${packageFolder}/migrations`)}

[[kv_namespaces]]
binding = "REFRESH_TOKENS"

# Sign-ins from one address. Workers with the same namespace_id share their counts.
[[ratelimits]]
name = "SIGN_IN_LIMITER"
namespace_id = "${randomInt(1_000_000, 10_000_000)}"
simple = { limit = 600, period = 60 }

# Runs the Worker near the origin and D1, in place of near each client. Checks and sign-ins wait less
# for D1, but refusals travel too: ${packageFolder}/docs/deployment.md#placement
${placementTable(placement)}

[triggers]
crons = ["*/15 * * * *"]

# A cached answer would skip the gate.
[cache]
enabled = false

# The Free plan refuses this, so a deploy fails there rather than every sign-in.
[limits]
cpu_ms = 30000

# A query string can hold a secret, and each log line would carry the whole URL.
[observability]
enabled = true
redact_query_string = true

[observability.logs]
invocation_logs = false
`;
}
