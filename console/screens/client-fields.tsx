// What the screens of clients share.
import { LinesField } from "../parts/fields.tsx";
import { Badge } from "../parts/text.tsx";
import type { Client } from "../types.ts";

export function purposeOf(client: Client): string {
  if (client.redirect_uris.length > 0) return client.public ? "Single-page app" : "Server app";
  if (client.signs_in) return "Password sign-in";
  return client.client_credentials ? "Machine" : "Other";
}

export function ClientStatus({ revoked, third_party, registration }: Client) {
  return (
    <span class="tags">
      {revoked ? <Badge tone="bad">Revoked</Badge> : <Badge tone="good">Active</Badge>}
      {registration ? (
        <Badge tone="warn">Self-registered</Badge>
      ) : (
        third_party && <Badge tone="warn">Third party</Badge>
      )}
    </span>
  );
}

export const ACCOUNT_KINDS: [string, string][] = [
  ["user", "Users"],
  ["admin", "Admins"],
];

export function RedirectFields({ client }: { client?: Client }) {
  return (
    <>
      <LinesField
        label="Redirect URIs"
        name="redirect_uris"
        lines={client?.redirect_uris}
        placeholder="https://app.example.com/callback"
        hint="Where a sign-in may return to. One a line, matched exactly."
        required={!client}
      />
      <LinesField
        label="After sign-out"
        name="post_logout_redirect_uris"
        lines={client?.post_logout_redirect_uris}
        hint="Optional. Where a sign-out may return to."
      />
    </>
  );
}
