import { toWarning } from "../../cli/worker/rule-types.ts";
import { go, useAddress } from "../address.ts";
import { adminPath, withQuery } from "../api.ts";
import { type Load, useLoad } from "../load.ts";
import { SelectField, TextField, formOf } from "../parts/fields.tsx";
import { Card, Screen } from "../parts/layout.tsx";
import { Warnings, Empty, Loaded } from "../parts/states.tsx";
import { type ColumnViews, Table } from "../parts/table.tsx";
import { Badge, Tags } from "../parts/text.tsx";
import type { RouteExplanation, Rule, RunningSettings } from "../types.ts";
import { RouteResult } from "./route-result.tsx";

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"].map((method): [string, string] => [
  method,
  method,
]);

function Allowed({ allow }: Rule) {
  if (allow.includes("guest")) return <Badge tone="accent">Everyone</Badge>;
  return allow.length > 0 ? <Tags names={allow} /> : <Badge tone="bad">Nobody</Badge>;
}

function conditions({ scopes, second_factor, browser, pass_bearer, read_ahead }: Rule): string {
  const all = [
    ...scopes.map((scope) => `needs scope ${scope}`),
    second_factor && "needs a second factor",
    browser && `takes the ${browser} cookie`,
    pass_bearer && "passes on other Bearer values",
    read_ahead && "reads ahead",
  ];
  return all.filter(Boolean).join(", ") || "–";
}

const COLUMNS: ColumnViews<Rule> = {
  Rule: ({ index }) => <span class="muted">{index + 1}</span>,
  Path: ({ path }) => <code>{path}</code>,
  Methods: ({ methods }) => methods?.join(", ") ?? <span class="muted">All</span>,
  Allows: (rule) => <Allowed {...rule} />,
  Also: (rule) => <span class="muted">{conditions(rule)}</span>,
};

function TryRequest({ method, path, trial }: { method: string; path?: string; trial: Load<RouteExplanation> }) {
  function submit(event: SubmitEvent) {
    const form = formOf(event);
    go(withQuery("/routes", { method: form.text("method"), path: form.text("path").trim() }));
  }
  return (
    <Card title="Try a request" about="Nothing is sent to your origin.">
      <form key={`${method} ${path}`} class="trial inset" onSubmit={submit}>
        <SelectField label="Method" name="method" value={method} options={METHODS} />
        <TextField label="Path" name="path" value={path} placeholder="/users/1" required />
        <button class="primary">Try</button>
      </form>
      <div aria-live="polite">
        {path && <Loaded load={trial}>{(explanation) => <RouteResult {...explanation} />}</Loaded>}
      </div>
    </Card>
  );
}

export function Routes() {
  const { method = "GET", path } = useAddress().query;
  const settings = useLoad<RunningSettings>(adminPath("settings"));
  const trial = useLoad<RouteExplanation>(path ? withQuery("/explain", { method, path }) : undefined);
  const readings = trial.data && !trial.data.own_endpoint ? trial.data.readings : [];
  const decides = ({ index }: Rule) => readings.some(({ rule }) => rule?.index === index);
  return (
    <Screen title="Routes" about="Who may reach your origin. To change a rule, edit ROUTES and deploy.">
      <TryRequest method={method} path={path} trial={trial} />
      <Card title="Rules" about="The first that matches decides. A request that matches none is refused.">
        <Loaded load={settings}>
          {({ routes, doubts }) => (
            <>
              <Warnings warnings={doubts.filter(({ setting }) => setting === "ROUTES").map(toWarning)} />
              {routes.length > 0 ? (
                <Table label="Rules" columns={COLUMNS} items={routes} isMarked={decides} />
              ) : (
                <Empty title="No rules" />
              )}
            </>
          )}
        </Loaded>
      </Card>
    </Screen>
  );
}
