// Lists, one page at a time.
import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { go, useAddress } from "../address.ts";
import { type Query, withQuery } from "../api.ts";
import { useLoad } from "../load.ts";
import type { Page } from "../types.ts";
import { Icon } from "./icon.tsx";
import { Empty, Loaded } from "./states.tsx";

const PAGE_SIZE = 25;
const TYPING_PAUSE_MS = 200;

/** Each column's heading, and its cell for an item. */
export type ColumnViews<Item> = Record<string, (item: Item) => ComponentChildren>;

interface TableProps<Item> {
  label: string;
  columns: ColumnViews<Item>;
  items: Item[];
  isMarked?: (item: Item) => boolean;
}

/** A row keeps its open dialog when others come or go. */
function keyOf(item: object, index: number): unknown {
  return "id" in item ? item.id : "name" in item ? item.name : index;
}

export function Table<Item extends object>({ label, columns, items, isMarked }: TableProps<Item>) {
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {Object.keys(columns).map((heading) => (
            <th key={heading} scope="col" data-column={heading}>
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {items.map((item, index) => (
          <tr key={keyOf(item, index)} aria-current={isMarked?.(item) || undefined}>
            {Object.entries(columns).map(([heading, cell]) => (
              <td key={heading} data-column={heading}>
                {cell(item)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Pager({ next }: { next: Page<unknown>["next_cursor"] }) {
  const { path, query, earlier } = useAddress();
  if (!next && !query.cursor) return null;
  const turn = (cursor: string | undefined, before: string[]) =>
    go(withQuery(path, { ...query, cursor }), { earlier: before });
  return (
    <div class="pager">
      <button disabled={!query.cursor} onClick={() => turn(earlier.at(-1), earlier.slice(0, -1))}>
        {query.cursor && earlier.length === 0 ? "First page" : "Previous"}
      </button>
      <button
        disabled={!next}
        onClick={() => next !== query.cursor && turn(next ?? undefined, [...earlier, query.cursor ?? ""])}
      >
        Next
      </button>
    </div>
  );
}

interface PagedProps<Item> extends Pick<TableProps<Item>, "label" | "columns"> {
  source: string;
  filter?: Query;
  empty: ComponentChildren;
}

/** Its place is in the address, so a screen can have only one. */
export function PagedTable<Item extends object>({ source, filter, empty, ...table }: PagedProps<Item>) {
  const { cursor } = useAddress().query;
  const load = useLoad<Page<Item>>(withQuery(source, { ...filter, cursor, limit: PAGE_SIZE }));
  return (
    <Loaded load={load}>
      {({ items, next_cursor }) => (
        <>
          {items.length > 0 ? <Table {...table} items={items} /> : empty}
          <Pager next={next_cursor} />
        </>
      )}
    </Loaded>
  );
}

/** `by` is what the search looks at. */
export function SearchableTable<Item extends object>({
  by,
  ...table
}: Omit<PagedProps<Item>, "empty"> & { by: string }) {
  const { path, query } = useAddress();
  const { search = "" } = query;
  const input = useRef<HTMLInputElement>(null);
  const pause = useRef<number | undefined>(undefined);
  useEffect(() => () => clearTimeout(pause.current), []);
  useEffect(() => {
    if (input.current && pause.current === undefined) input.current.value = search;
  }, [search]);

  function onInput() {
    clearTimeout(pause.current);
    pause.current = setTimeout(() => {
      pause.current = undefined;
      go(withQuery(path, { search: input.current?.value }), { replace: true });
    }, TYPING_PAUSE_MS);
  }

  const things = table.label.toLowerCase();
  const empty = search ? (
    <Empty title={`No ${things} match`}>The search looks at the start of the {by}.</Empty>
  ) : (
    <Empty title={`No ${things} yet`} />
  );
  return (
    <div class="card">
      <div class="search">
        <Icon name="search" />
        <input
          ref={input}
          type="search"
          aria-label={`Search ${things}`}
          placeholder={`Search by ${by}`}
          onInput={onInput}
        />
      </div>
      <PagedTable {...table} filter={{ search: search.trim() }} empty={empty} />
    </div>
  );
}
