import type { ComponentChildren } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { FreshSecrets } from "./fresh-secrets.tsx";
import { Name } from "./text.tsx";

interface Block {
  title: string;
  about?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Screen({
  title,
  about,
  actions,
  parent,
  children,
}: Block & { parent?: { label: string; href: string } }) {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => void (document.title = `${title} · edge-auth`), [title]);
  // No page load tells a screen reader that the screen has changed.
  useEffect(() => {
    if (document.activeElement?.matches("body, nav a")) heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, []);
  return (
    <>
      <div class="head">
        <div>
          {parent && (
            <a class="back" href={parent.href}>
              {parent.label}
            </a>
          )}
          <h1 ref={heading} tabIndex={-1}>
            <Name>{title}</Name>
          </h1>
          {about && <p class="muted">{about}</p>}
        </div>
        <div class="actions">{actions}</div>
      </div>
      <FreshSecrets />
      {children}
    </>
  );
}

export function Card({ title, about, actions, children }: Block) {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <div class="head">
        <div>
          <h2 id={id}>{title}</h2>
          {about && <p class="muted">{about}</p>}
        </div>
        <div class="actions">{actions}</div>
      </div>
      {children}
    </section>
  );
}

/** A fact that is `false` or missing is left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }) {
  const given = Object.entries(facts).filter(([, value]) => value);
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** One thing that can be done, with its button as the child. */
export function ActionRow({ title, about, children }: Block) {
  return (
    <div class="action-row">
      <div>
        <h3>{title}</h3>
        <p class="muted">{about}</p>
      </div>
      {children}
    </div>
  );
}
