// The frame around every screen, and which address shows which.
import type { JSX } from "preact";
import { segmentsOf, useAddress } from "./address.ts";
import { Icon, type IconName } from "./parts/icon.tsx";
import { Screen } from "./parts/layout.tsx";
import { Empty } from "./parts/states.tsx";
import { Name } from "./parts/text.tsx";
import { Toast } from "./parts/toast.tsx";
import { AccountScreen } from "./screens/account.tsx";
import { Accounts } from "./screens/accounts.tsx";
import { Audit } from "./screens/audit.tsx";
import { Catalog } from "./screens/catalog.tsx";
import { ClientScreen } from "./screens/client.tsx";
import { Clients } from "./screens/clients.tsx";
import { Overview } from "./screens/overview.tsx";
import { Routes } from "./screens/routes.tsx";
import { useSession } from "./session.ts";
import type { AccountKind } from "./types.ts";

interface Section {
  path: string;
  label: string;
  icon: IconName;
  /** What the admin must be allowed to read. */
  needs?: string;
  show: (id?: string) => JSX.Element;
}

const accounts = (kind: AccountKind) => (id?: string) =>
  id ? <AccountScreen kind={kind} id={id} /> : <Accounts kind={kind} />;

const SECTIONS: Section[] = [
  { path: "", label: "Overview", icon: "chart", show: () => <Overview /> },
  { path: "users", label: "Users", icon: "person", needs: "users", show: accounts("user") },
  { path: "admins", label: "Admins", icon: "shield", needs: "admins", show: accounts("admin") },
  {
    path: "clients",
    label: "Clients",
    icon: "window",
    needs: "clients",
    show: (id) => (id ? <ClientScreen id={id} /> : <Clients />),
  },
  { path: "roles", label: "Roles", icon: "tag", needs: "roles", show: () => <Catalog noun="role" /> },
  { path: "scopes", label: "Scopes", icon: "target", needs: "scopes", show: () => <Catalog noun="scope" /> },
  { path: "routes", label: "Routes", icon: "fork", needs: "settings", show: () => <Routes /> },
  { path: "audit", label: "Audit", icon: "clock", needs: "audit", show: () => <Audit /> },
];

function Unavailable({ exists }: { exists: boolean }) {
  return (
    <Screen title={exists ? "No access" : "Not found"}>
      <div class="card">
        <Empty title={exists ? "Your roles do not allow this screen" : "There is no screen at this address"}>
          <a href="/">Go to the overview</a>
        </Empty>
      </div>
    </Screen>
  );
}

export function Shell() {
  const { url, account, may } = useSession();
  const { path } = useAddress();
  const [first, id] = segmentsOf(path);
  const allowed = SECTIONS.filter(({ needs }) => !needs || may.includes(needs));
  const current = SECTIONS.find((section) => section.path === first);
  return (
    <div class="shell">
      <header class="side">
        <a class="skip" href="#screen">
          Skip to the content
        </a>
        <div class="brand">
          <img src="/icon.svg" alt="" width="32" height="32" />
          <div>
            <strong>edge-auth</strong>
            <small title={url}>{new URL(url).host}</small>
          </div>
        </div>
        <nav aria-label="Sections">
          {allowed.map((section) => (
            <a key={section.path} href={`/${section.path}`} aria-current={section === current ? "page" : undefined}>
              <Icon name={section.icon} />
              {section.label}
            </a>
          ))}
        </nav>
        <div class="me">
          <small>Logged in as</small>
          <Name>{account.identity}</Name>
        </div>
      </header>
      <main id="screen" key={path}>
        {current && allowed.includes(current) ? current.show(id) : <Unavailable exists={Boolean(current)} />}
      </main>
      <Toast />
    </div>
  );
}
