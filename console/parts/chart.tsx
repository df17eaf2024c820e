// Sign-ins and failures over time. The Worker does the counting.
import { useAddress } from "../address.ts";
import { adminPath, withQuery } from "../api.ts";
import { useLoad } from "../load.ts";
import type { SignInCount, SignInCounts } from "../types.ts";
import { Card } from "./layout.tsx";
import { Loaded } from "./states.tsx";
import { Table } from "./table.tsx";

const HOURS = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit" });
// The Worker's days begin at midnight UTC.
const DAYS = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", timeZone: "UTC" });
const SHORT = new Intl.NumberFormat(undefined, { notation: "compact" });

const RANGES = [
  { name: "24h", label: "24 hours", step: 3600, steps: 24, format: HOURS },
  { name: "7d", label: "7 days", step: 86_400, steps: 7, format: DAYS },
  { name: "30d", label: "30 days", step: 86_400, steps: 30, format: DAYS },
] as const;

type Range = (typeof RANGES)[number];

/** A round number at or above `most`, whose half is whole. */
function axisTop(most: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(most / 2, 1)));
  return Math.max(Math.ceil(most / 2 / unit), 1) * unit * 2;
}

function Bars({ counts, range }: { counts: SignInCount[]; range: Range }) {
  const total = (field: "sign_ins" | "failures") =>
    counts.reduce((sum, count) => sum + count[field], 0).toLocaleString();
  const top = axisTop(Math.max(...counts.map(({ sign_ins, failures }) => sign_ins + failures)));
  const when = ({ at }: SignInCount) => range.format.format(at * 1000);
  const part = (kind: string, value: number) =>
    value > 0 && <div class={kind} style={{ height: `${(100 * value) / top}%` }} />;
  const labelEvery = Math.ceil(counts.length / 4);
  const columns = {
    From: when,
    "Sign-ins": (count: SignInCount) => count.sign_ins.toLocaleString(),
    Failures: (count: SignInCount) => count.failures.toLocaleString(),
  };
  return (
    <div class="chart">
      <dl class="totals">
        <div>
          <dt class="sign-ins">Sign-ins</dt>
          <dd>{total("sign_ins")}</dd>
        </div>
        <div>
          <dt class="failures">Failures</dt>
          <dd>{total("failures")}</dd>
        </div>
      </dl>
      <div
        class="plot"
        role="img"
        aria-label={`${total("sign_ins")} sign-ins and ${total("failures")} failures in ${range.label}`}
      >
        <div class="axis">
          {[top, top / 2, 0].map((mark) => (
            <span key={mark}>{SHORT.format(mark)}</span>
          ))}
        </div>
        <div class="bars">
          {counts.map((count, index) => (
            <div
              key={count.at}
              class="bar"
              title={`${when(count)}: ${count.sign_ins} sign-ins, ${count.failures} failures`}
            >
              {part("failures", count.failures)}
              {part("sign-ins", count.sign_ins)}
              {index % labelEvery === Math.floor((labelEvery - 1) / 2) && <span>{when(count)}</span>}
            </div>
          ))}
        </div>
      </div>
      <details>
        <summary>Show as a table</summary>
        <Table label="Sign-ins and failures" columns={columns} items={counts} />
      </details>
    </div>
  );
}

function Counts({ range }: { range: Range }) {
  const { step, steps } = range;
  const since = (Math.floor(Date.now() / 1000 / step) - steps + 1) * step;
  const load = useLoad<SignInCounts>(withQuery(adminPath("audit", "counts"), { since, step }));
  const times = Array.from({ length: steps }, (_, index) => since + index * step);
  const withGaps = (items: SignInCount[]) =>
    times.map((at) => items.find((item) => item.at === at) ?? { at, sign_ins: 0, failures: 0 });
  return <Loaded load={load}>{({ items }) => <Bars counts={withGaps(items)} range={range} />}</Loaded>;
}

export function SignInChart() {
  const { query } = useAddress();
  const range = RANGES.find(({ name }) => name === query.range) ?? RANGES[0];
  const choices = (
    <div class="segments">
      {RANGES.map(({ name, label }) => (
        <a key={name} href={`/?range=${name}`} aria-current={name === range.name || undefined}>
          {label}
        </a>
      ))}
    </div>
  );
  return (
    <Card title="Sign-ins" actions={choices}>
      <Counts key={range.name} range={range} />
    </Card>
  );
}
