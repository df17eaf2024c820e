import { explainWarnings } from "../../cli/worker/health-warnings.ts";
import { toWarning } from "../../cli/worker/rule-types.ts";
import { adminPath } from "../api.ts";
import { type Load, reload, useLoad } from "../load.ts";
import { SignInChart } from "../parts/chart.tsx";
import { History } from "../parts/events.tsx";
import { Icon } from "../parts/icon.tsx";
import { Card, Screen } from "../parts/layout.tsx";
import { Warnings, Loaded } from "../parts/states.tsx";
import { Badge, capitalized } from "../parts/text.tsx";
import { useMay, useSession } from "../session.ts";
import type { Health, RunningSettings } from "../types.ts";

const FEATURES: Record<string, string> = { browser: "Browser sign-in", sign_up: "Sign-up", totp: "Authenticator apps" };

const inWords = (name: string) => capitalized(name.replaceAll("_", " "));

function HealthChecks() {
  const load = useLoad<Health>("/health");
  const warnings = explainWarnings(load.data?.warnings).map((message) => ({ message, unsafe: false }));
  return (
    <section class="stack" aria-label="Health">
      <Loaded load={load}>
        {({ checks }) => (
          <dl class="checks">
            {Object.entries(checks).map(([name, state]) => (
              <div key={name} class="card">
                <dt>{inWords(name)}</dt>
                <dd class={state === "ok" ? "good" : "bad"}>
                  <Icon name={state === "ok" ? "tick" : "warning"} />
                  {state === "ok" ? "Healthy" : "Failing"}
                </dd>
              </div>
            ))}
          </dl>
        )}
      </Loaded>
      {warnings.length > 0 && <Warnings warnings={warnings} />}
    </section>
  );
}

function SettingsCard({ load }: { load: Load<RunningSettings> }) {
  const features = Object.entries(load.data?.features ?? {}).map(([name, isOn]) => (
    <Badge key={name} tone={isOn ? "accent" : undefined}>
      {FEATURES[name] ?? inWords(name)}: {isOn ? "on" : "off"}
    </Badge>
  ));
  return (
    <Card title="Settings" actions={features}>
      <Loaded load={load}>
        {({ doubts }) =>
          doubts.length > 0 ? (
            <Warnings warnings={doubts.map(toWarning)} />
          ) : (
            <p class="inset muted">The Worker has no warnings about its settings.</p>
          )
        }
      </Loaded>
    </Card>
  );
}

export function Overview() {
  const mayReadSettings = useMay("settings");
  const mayReadAudit = useMay("audit");
  const settings = useLoad<RunningSettings>(mayReadSettings ? adminPath("settings") : undefined);
  return (
    <Screen title="Overview" about={useSession().url} actions={<button onClick={reload}>Refresh</button>}>
      <HealthChecks />
      {mayReadAudit && <SignInChart />}
      {mayReadSettings && <SettingsCard load={settings} />}
      <History title="Latest events" />
      {!mayReadAudit && (
        <Card
          title="Users"
          about="Find an account to edit it, end its login sessions or let it back in."
          actions={<a href="/users">Manage users</a>}
        />
      )}
    </Screen>
  );
}
