// What stands where there is no data: yet, at all, or because of an error.
import type { ComponentChildren } from "preact";
import { type Load, reload } from "../load.ts";
import type { SettingWarning } from "../types.ts";
import { Icon } from "./icon.tsx";
import { Prose } from "./text.tsx";

export function Problem({ message, children }: { message: string; children?: ComponentChildren }) {
  return (
    <div class="notice bad" role="alert">
      <Icon name="warning" />
      <p>
        <Prose text={message} />
      </p>
      {children}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <Icon name="tray" />
      <strong>{title}</strong>
      {children && <p class="muted">{children}</p>}
    </div>
  );
}

export function Loaded<Data>({ load, children }: { load: Load<Data>; children: (data: Data) => ComponentChildren }) {
  if (load.error) {
    return (
      <Problem message={load.error}>
        <button onClick={reload}>Try again</button>
      </Problem>
    );
  }
  return (
    <div aria-busy={load.busy}>
      {load.data === undefined ? (
        <p class="loading" role="status">
          Loading…
        </p>
      ) : (
        children(load.data)
      )}
    </div>
  );
}

export function Warnings({ warnings }: { warnings: Pick<SettingWarning, "message" | "unsafe">[] }) {
  const unsafeFirst = warnings.toSorted((one, other) => Number(other.unsafe) - Number(one.unsafe));
  return (
    <ul class="warnings">
      {unsafeFirst.map(({ message, unsafe }) => (
        <li key={message} class={`notice ${unsafe ? "bad" : "warn"}`}>
          <Icon name="warning" />
          <p>
            {unsafe && <strong>May let the wrong caller in. </strong>}
            <Prose text={message} />
          </p>
        </li>
      ))}
    </ul>
  );
}
