// Every change goes through a dialog, which says what will happen and keeps the input if the Worker refuses.
import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { reload } from "../load.ts";
import { type Form, formOf } from "./fields.tsx";
import { Problem } from "./states.tsx";
import { toast } from "./toast.tsx";

interface Change {
  title: string;
  /** The words on the dialog's button. */
  confirm: string;
  /** What to say afterwards. */
  done: string;
  /** Something is lost by it. */
  danger?: boolean;
  run: (form: Form) => Promise<unknown>;
  children: ComponentChildren;
}

function Dialog({ title, confirm, done, danger, run, children, onClose }: Change & { onClose: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(event: SubmitEvent) {
    const form = formOf(event);
    if (busy) return;
    setState({ busy: true });
    try {
      await run(form);
      dialog.current?.close();
      toast(done);
      reload();
    } catch (failure) {
      setState({ error: (failure as Error).message });
    }
  }

  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onClose={onClose}
      onCancel={(event) => busy && event.preventDefault()}
    >
      <form onSubmit={submit} autocomplete="off">
        <h2 id={titleId}>{title}</h2>
        {children}
        <div class="closing">
          {error && <Problem message={error} />}
          <div class="actions">
            <button type="button" disabled={busy} onClick={() => dialog.current?.close()}>
              Cancel
            </button>
            <button class={danger ? "destructive" : "primary"} aria-disabled={busy}>
              {confirm}
            </button>
          </div>
        </div>
      </form>
    </dialog>
  );
}

interface Trigger {
  label: string;
  /** Tells the buttons of a table's rows apart for a screen reader. */
  subject?: string;
  look?: "primary" | "quiet";
}

export function Action({ label, subject, look, ...change }: Trigger & Change) {
  // The dialog keeps what it opened with. Data that arrives later would make untouched text look edited.
  const [opened, setOpened] = useState<Change>();
  return (
    <>
      <button
        class={`${look ?? ""} ${change.danger ? "danger" : ""}`}
        aria-label={subject && `${label} ${subject}`}
        onClick={() => setOpened(change)}
      >
        {label}
      </button>
      {opened && <Dialog {...opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}
