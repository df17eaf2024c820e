// The most CPU that a stranger can make one request take.
import { decimal, type Case, type Figure } from "../case.ts";
import { oddPaths, RULES } from "../cost/odd-paths.ts";
import { costliestRequests } from "../cost/requests.ts";
import { costliest, type Comparison } from "../cost/comparison.ts";
import { median, ratio } from "../rounds.ts";

function figure(label: string, comparisons: Comparison[], most?: number): Figure {
  const { costs, usualCosts } = costliest(comparisons);
  return { label, ...ratio(costs, usualCosts), unit: "ratio", target: most === undefined ? undefined : ["≤", most] };
}

const row = ({ name, status, costs, usualCosts }: Comparison) => [
  name,
  String(status),
  decimal(median(costs) / 1000, 2),
  decimal(median(usualCosts) / 1000, 2),
  decimal(ratio(costs, usualCosts).value, 2),
];

export const cost: Case = async (options) => {
  // Only Linux tells the CPU time.
  if (process.platform !== "linux") return { figures: [], tables: [] };
  const { plain, password, secret } = await costliestRequests(options);
  const paths = await oddPaths(options);
  const head = (usual: string) => ["Request", "Status", "CPU ms", `CPU ms, ${usual}`, "Ratio"];
  return {
    figures: [
      figure("Costliest anonymous request that checks no password or secret: CPU ÷ a sign-in", plain, 1),
      figure("Costliest that checks one: CPU ÷ a sign-in", [...password, ...secret]),
      figure(`Costliest odd path under ${RULES} rules: CPU ÷ a plain path as long`, paths, 3),
    ],
    tables: [
      {
        title: "Costliest anonymous requests",
        head: head("sign-in"),
        rows: [plain, password, secret].map(costliest).map(row),
      },
      { title: `Odd paths, under ${RULES} rules`, head: head("plain path"), rows: paths.map(row) },
    ],
  };
};
