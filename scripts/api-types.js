// Turns the schemas of the built Worker's OpenAPI document into TypeScript.
import { compile } from "json-schema-to-typescript";
import { generateSecrets, generateWebhookSecret } from "../cli/install/secrets.ts";
import { COMPATIBILITY_DATE, startRuntime, workerModules } from "../cli/local/runtime.ts";
import { packagePath } from "../cli/project/package.ts";

export const API_TYPES_FILE = packagePath("cli", "api", "schema.ts");

/** The document leaves out a feature that is off. */
const EVERY_FEATURE = {
  ISSUER: "https://edge.test",
  ORIGIN_URL: "https://origin.test",
  BROWSER_SIGN_IN: true,
  SIGN_UP: true,
  MAIL_WEBHOOK: "https://mail.test",
  RESOURCES: [{ path: "/mcp" }],
  CLIENT_REGISTRATION: ["metadata", "dynamic"],
};

async function readSchemas() {
  const runtime = await startRuntime({
    modules: workerModules(),
    compatibilityDate: COMPATIBILITY_DATE,
    bindings: { ...EVERY_FEATURE, ...generateSecrets(), MAIL_WEBHOOK_SECRET: generateWebhookSecret() },
    d1Databases: ["DB"],
    kvNamespaces: ["REFRESH_TOKENS"],
  });
  try {
    const response = await runtime.dispatchFetch(`${EVERY_FEATURE.ISSUER}/security/openapi.json`);
    const text = await response.text();
    if (!response.ok) throw new Error(`/security/openapi.json answered ${response.status}: ${text}`);
    return JSON.parse(text.replaceAll('"#/components/schemas/', '"#/definitions/')).components.schemas;
  } finally {
    await runtime.dispose();
  }
}

export async function generateApiTypes() {
  const definitions = await readSchemas();
  const properties = Object.fromEntries(
    Object.keys(definitions).map((name) => [name, { $ref: `#/definitions/${name}` }]),
  );
  return compile({ definitions, properties, type: "object", additionalProperties: false }, "Schemas", {
    bannerComment: '// Generated from /security/openapi.json by "npm run types". Do not edit.',
    style: { printWidth: 120 },
  });
}
