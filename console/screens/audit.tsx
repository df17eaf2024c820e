import { useState } from "preact/hooks";
import { go, useAddress } from "../address.ts";
import { type Query, call, withQuery } from "../api.ts";
import { reload } from "../load.ts";
import { EVENT_COLUMNS } from "../parts/events.tsx";
import { TextField, formOf } from "../parts/fields.tsx";
import { Screen } from "../parts/layout.tsx";
import { Empty, Problem } from "../parts/states.tsx";
import { PagedTable } from "../parts/table.tsx";

const TEXT_FILTERS = ["action", "actor", "target", "address"];
const TIME_FILTERS = ["since", "until"];
const WHO = "Identity, or client:ID";

/** Only suggestions: any action can be typed. */
const ACTIONS = [
  "sign_in sign_in_failed signed_up token_reuse session_ended sessions_ended password_changed throttle_cleared".split(
    " ",
  ),
  "factor_added factor_removed factors_cleared client_secret_rotated import".split(" "),
  ...["user", "admin", "client", "role", "scope"].map((noun) =>
    ["created", "updated", "deleted"].map((verb) => `${noun}_${verb}`),
  ),
].flat();

/** Unix seconds as a `datetime-local` field takes them. */
function localTime(seconds: Query[string]): string {
  const date = new Date(Number(seconds) * 1000);
  return Number.isNaN(date.getTime())
    ? ""
    : new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function Filters({ filter }: { filter: Record<string, string | undefined> }) {
  function submit(event: SubmitEvent) {
    const { text } = formOf(event);
    const texts = TEXT_FILTERS.map((name) => [name, text(name).trim()]);
    const times = TIME_FILTERS.map((name) => [name, text(name) && Date.parse(text(name)) / 1000]);
    go(withQuery("/audit", Object.fromEntries([...texts, ...times])));
    reload();
  }
  return (
    <form class="filters" onSubmit={submit}>
      <TextField label="Action" name="action" value={filter.action} placeholder="Any" list="actions" />
      <TextField label="Actor" name="actor" value={filter.actor} placeholder={WHO} />
      <TextField label="Target" name="target" value={filter.target} placeholder={WHO} />
      <TextField label="Address" name="address" value={filter.address} placeholder="Any" />
      <TextField label="From" name="since" type="datetime-local" value={localTime(filter.since)} />
      <TextField label="Until" name="until" type="datetime-local" value={localTime(filter.until)} />
      <div class="actions">
        <button class="primary">Filter</button>
        {Object.values(filter).some(Boolean) && <a href="/audit">Clear</a>}
      </div>
      <datalist id="actions">
        {ACTIONS.map((action) => (
          <option key={action} value={action} />
        ))}
      </datalist>
    </form>
  );
}

export function Audit() {
  const { query } = useAddress();
  const [downloadError, setDownloadError] = useState("");
  const filter = Object.fromEntries([...TEXT_FILTERS, ...TIME_FILTERS].map((name) => [name, query[name]]));

  async function download() {
    setDownloadError("");
    try {
      const { path } = await call<{ path: string }>("POST", withQuery("/downloads", filter));
      Object.assign(document.createElement("a"), { href: path, download: "audit.csv" }).click();
    } catch (error) {
      setDownloadError((error as Error).message);
    }
  }

  return (
    <Screen
      title="Audit"
      about="Sign-ins and changes, newest first."
      actions={<button onClick={download}>Download CSV</button>}
    >
      {downloadError && <Problem message={downloadError} />}
      <div class="card">
        <Filters key={JSON.stringify(filter)} filter={filter} />
        <PagedTable
          label="Audit events"
          source="/audit"
          filter={filter}
          columns={EVENT_COLUMNS}
          empty={<Empty title="No events match" />}
        />
      </div>
    </Screen>
  );
}
