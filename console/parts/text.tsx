// Small pieces of text. All of them take strings and make text nodes, never markup.
import type { ComponentChildren } from "preact";

const DATE_AND_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const capitalized = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** Someone's own text. Its invisible characters are spelt out, so that it cannot pass for another's. */
export function Name({ children, class: look }: { children: string; class?: string }) {
  return <bdi class={look}>{children.replace(/\p{Cf}/gu, (mark) => `\\u{${mark.codePointAt(0)!.toString(16)}}`)}</bdi>;
}

export function Time({ at }: { at: number }) {
  const date = new Date(at * 1000);
  const exact = date.toISOString().replace(".000", "");
  return (
    <time dateTime={exact} title={exact}>
      {DATE_AND_TIME.format(date)}
    </time>
  );
}

/** A message of the Worker, in which backticks mark code. */
export function Prose({ text }: { text: string }) {
  return <>{text.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? <code key={index}>{piece}</code> : piece))}</>;
}

export function Badge({ tone, children }: { tone?: "good" | "warn" | "bad" | "accent"; children: ComponentChildren }) {
  return <span class={`badge ${tone ?? ""}`}>{children}</span>;
}

export const None = () => <span class="muted">None</span>;

export function Tags({ names }: { names: string[] }) {
  if (names.length === 0) return <None />;
  return (
    <span class="tags">
      {names.map((name) => (
        <Badge key={name}>{name}</Badge>
      ))}
    </span>
  );
}
