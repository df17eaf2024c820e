import { call, pathOf } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Card } from "../parts/layout.tsx";
import { Empty } from "../parts/states.tsx";
import { type ColumnViews, PagedTable } from "../parts/table.tsx";
import { Badge, Name, Time } from "../parts/text.tsx";
import { useSession } from "../session.ts";
import type { Account, LoginSession } from "../types.ts";

/** The Worker's own name for a session that a cookie holds. */
const BROWSER = "_browser";
const OWN_LOGIN = <strong> The console loses its login too.</strong>;

export function LoginSessions({ path, owner }: { path: string; owner: Account }) {
  const isOwn = useSession().account.id === owner.id;
  const columns: ColumnViews<LoginSession> = {
    Client: ({ client_id, current }) => (
      <>
        {client_id === BROWSER ? "Browser" : client_id} {current && <Badge tone="accent">This console</Badge>}
      </>
    ),
    Device: ({ device }) => <Name>{device ?? "–"}</Name>,
    Address: ({ address }) => address || "–",
    Started: ({ created_at }) => <Time at={created_at} />,
    Renewed: ({ refreshed_at }) => <Time at={refreshed_at} />,
    Actions: ({ id, current }) => (
      <Action
        label="End"
        look="quiet"
        danger
        title="End this session?"
        confirm="End session"
        done="The session was ended."
        run={() => call("DELETE", path + pathOf(id))}
      >
        <p>Whoever uses it has to sign in again.{current && OWN_LOGIN}</p>
      </Action>
    ),
  };
  const endAll = (
    <Action
      label="End all"
      danger
      title="End all sessions?"
      confirm="End all"
      done="All sessions were ended."
      run={() => call("DELETE", path)}
    >
      <p>
        <Name class="name">{owner.identity}</Name> will be signed out everywhere.{isOwn && OWN_LOGIN}
      </p>
    </Action>
  );
  return (
    <Card title="Login sessions" actions={endAll}>
      <PagedTable
        label="Login sessions"
        source={path}
        columns={columns}
        empty={<Empty title="Not signed in anywhere" />}
      />
    </Card>
  );
}
