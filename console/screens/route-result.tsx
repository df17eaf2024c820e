// Who may make a request, as the Worker's own code has worked it out.
import type { RouteExplanation, Reading, Rule } from "../types.ts";

function callersOf({ allow, scopes, second_factor }: Rule): string {
  const who = allow.includes("guest") ? "everyone" : allow.length > 0 ? `role ${allow.join(" or ")}` : "nobody";
  return [who, scopes.length > 0 && `with scope ${scopes.join(" and ")}`, second_factor && "after a second factor"]
    .filter(Boolean)
    .join(" ");
}

function headline({ nobody, everyone, readings }: RouteExplanation): string {
  if (nobody || everyone) return `${nobody ? "Nobody" : "Everyone"} may pass`;
  const needs = new Set(readings.flatMap(({ rule }) => (rule ? callersOf(rule) : [])));
  needs.delete("everyone");
  return `Only callers with ${[...needs].join(", and also ")}`;
}

function Reason({ reading: { method, path, rule, as_meant }, isFirst }: { reading: Reading; isFirst: boolean }) {
  return (
    <p>
      {as_meant ? "With the rules as they were probably meant, " : !isFirst && "An origin could also read it as "}
      <code>
        {method} {path}
      </code>
      : {rule ? `rule ${rule.index + 1} allows ${callersOf(rule)}.` : "no rule matches."}
    </p>
  );
}

export function RouteResult(explanation: RouteExplanation) {
  const { own_endpoint, nobody, everyone, unreadable, browser, readings } = explanation;
  if (own_endpoint) {
    return (
      <div class="route-result accent">
        <strong>The Worker answers this itself</strong>
        <p>No rule applies, and your origin never sees it.</p>
      </div>
    );
  }
  return (
    <div class={`route-result ${nobody ? "bad" : everyone ? "good" : "accent"}`}>
      <strong>{headline(explanation)}</strong>
      {readings.map((reading, index) => (
        <Reason key={index} reading={reading} isFirst={index === 0} />
      ))}
      {unreadable && <p>An origin could read it as a path above the root.</p>}
      {browser && !nobody && <p>The session cookie of {browser === "admin" ? "an admin" : "a user"} counts here.</p>}
    </div>
  );
}
