// Audit events as the rows of a table.
import { pathOf, withQuery } from "../api.ts";
import { useLoad } from "../load.ts";
import { useMay } from "../session.ts";
import type { AuditEvent, Page } from "../types.ts";
import { Card } from "./layout.tsx";
import { Empty, Loaded } from "./states.tsx";
import { type ColumnViews, Table } from "./table.tsx";
import { Badge, Name, Time } from "./text.tsx";

const LATEST = 8;

function Subject({ subject, identity, formerly }: { subject: string | null; identity?: string; formerly?: unknown }) {
  const [, kind, id = ""] = /^(\w+):(.+)$/.exec(subject ?? "") ?? [];
  if (!kind) return <span class="muted">{subject ?? "–"}</span>;
  const isAccount = kind === "user" || kind === "admin";
  const isGone = isAccount && !identity;
  const name = <Name>{isGone ? String(formerly ?? id.slice(0, 8)) : (identity ?? id)}</Name>;
  // An account that is gone has no screen, but still has a history.
  const href = isGone ? withQuery("/audit", { target: `${kind}:${id}` }) : pathOf(`${kind}s`, id);
  return (
    <span title={subject ?? undefined}>
      {isAccount || kind === "client" ? <a href={href}>{name}</a> : name}{" "}
      <small>{isGone ? `deleted ${kind}` : kind}</small>
    </span>
  );
}

function Detail({ detail }: Pick<AuditEvent, "detail">) {
  const lines = Object.entries(detail ?? {})
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`);
  if (lines.length === 0) return <span class="muted">–</span>;
  return (
    <details class="detail">
      <summary>{lines[0]}</summary>
      <pre>{lines.slice(1).join("\n")}</pre>
    </details>
  );
}

function toneOf(action: string) {
  if (/failed|reuse/.test(action)) return "bad";
  return /deleted|cleared|removed/.test(action) ? "warn" : undefined;
}

export const EVENT_COLUMNS: ColumnViews<AuditEvent> = {
  Time: ({ at }) => <Time at={at} />,
  Action: ({ action, count }) => (
    <span class="unbroken">
      <Badge tone={toneOf(action)}>{action}</Badge>
      {count > 1 && <small> ×{count.toLocaleString()}</small>}
    </span>
  ),
  Actor: (event) => <Subject subject={event.actor} identity={event.actor_identity} />,
  Target: (event) => (
    <Subject subject={event.target} identity={event.target_identity} formerly={event.detail?.identity} />
  ),
  Address: ({ address }) => <span class="muted">{address ?? "–"}</span>,
  Detail: ({ detail }) => <Detail detail={detail} />,
};

/** The latest events about `target`, or about anything. */
export function History({ title, target }: { title: string; target?: string }) {
  const mayRead = useMay("audit");
  const load = useLoad<Page<AuditEvent>>(mayRead ? withQuery("/audit", { target, limit: LATEST }) : undefined);
  if (!mayRead) return null;
  const columns = Object.fromEntries(Object.entries(EVENT_COLUMNS).filter(([name]) => !target || name !== "Target"));
  return (
    <Card title={title} actions={<a href={withQuery("/audit", { target })}>See all</a>}>
      <Loaded load={load}>
        {({ items }) =>
          items.length > 0 ? (
            <Table label={title} columns={columns} items={items} />
          ) : (
            <Empty title="Nothing has happened yet" />
          )
        }
      </Loaded>
    </Card>
  );
}
