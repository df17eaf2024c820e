// The wrangler.toml that `init` writes.
import { randomInt } from "node:crypto";
import { COMPATIBILITY_DATE } from "./local/runtime.ts";

export const PRESETS = {
  default: `ROUTES = [
  { path = "/", methods = ["GET"], allow = ["guest"] },
  { path = "/public/*", allow = ["guest"] },
  { path = "/admin/*", allow = ["admin"] },
  { path = "/*", allow = ["user", "admin"] },
]`,
  dotkernel: `ROUTES = [
  { path = "/", methods = ["GET"], allow = ["guest"] },
  { path = "/error-report", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/activate", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/activate/{hash}", methods = ["PATCH"], allow = ["guest"] },
  { path = "/user/account/recover", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/reset-password", methods = ["POST"], allow = ["guest"] },
  { path = "/user/account/reset-password/{hash}", methods = ["GET", "PATCH"], allow = ["guest"] },
  { path = "/user/account", methods = ["GET", "PATCH", "DELETE"], allow = ["user"] },
  { path = "/user/account/avatar", allow = ["user"] },
  { path = "/user/*", allow = ["admin"] },
  { path = "/admin/*", allow = ["admin"] },
]
# For clients that expect 403 for every refusal, as Dotkernel answers:
# COMPAT = "dotkernel"`,
};

export interface Site {
  name: string;
  /** The installed package, relative to the configuration. */
  packageFolder: string;
  preset: keyof typeof PRESETS;
  origin?: string;
  publicUrl?: URL;
}

// A JSON string is also a TOML string.
const quote = (text: string) => JSON.stringify(text);

function address(publicUrl?: URL): string {
  if (!publicUrl || publicUrl.hostname.endsWith(".workers.dev")) return "workers_dev = true";
  return `workers_dev = false\nroutes = [{ pattern = ${quote(publicUrl.hostname)}, custom_domain = true }]`;
}

export function configText({ name, packageFolder, preset, origin, publicUrl }: Site): string {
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
# The first rule that matches decides. A request that matches none is refused.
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
