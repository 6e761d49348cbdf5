import './files.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FolderEntry, FolderPage } from '@reprise/replies';
import { get, route } from '../api/http';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { Button } from '../ui/controls';
import { bytes, number } from '../ui/format';
import { Icon } from '../ui/icon';
import { EmptyState } from '../ui/layout';
import { Download, type FileLocation } from './download';
import { Preview } from './preview';

const PAGE_SIZE = 50;

function Entry({ collection, path, entry: { name, size } }: FileLocation & { entry: FolderEntry }): VNode {
  const [open, setOpen] = useState(false);
  return (
    <li>
      <div class="file">
        <button type="button" class="item" aria-expanded={open} onClick={() => setOpen(!open)}>
          <Icon name={size === null ? 'folder' : 'file'} />
          <span class="item-text">{name}</span>
          {size !== null && <span class="muted numeric">{bytes(size)}</span>}
        </button>
        {size !== null && <Download collection={collection} path={path} />}
      </div>
      {open && size !== null && <Preview collection={collection} path={path} size={size} />}
      {open && size === null && (
        <div class="subfolder">
          <FileBrowser collection={collection} path={path} />
        </div>
      )}
    </li>
  );
}

/** A folder of a collection. A subfolder expands in place, and a file expands to a preview. */
export function FileBrowser({ collection, path = '' }: { collection: string; path?: string }): VNode {
  const [offset, setOffset] = useState(0);
  const page = useResource(
    String(offset),
    ({ signal }) =>
      get<FolderPage>(
        route`/v1/collections/${collection}/files`,
        { path, offset, limit: PAGE_SIZE },
        { signal },
      ),
    { fixed: true },
  );
  const emptyState = path ? (
    <p class="item muted">It is empty.</p>
  ) : (
    <EmptyState icon="folder" title="There are no files" />
  );
  return (
    <Loaded from={page}>
      {({ items, items_available: total }) => (
        <>
          {total === 0 && emptyState}
          <ul class="divided">
            {items.map((entry) => (
              <Entry
                key={entry.name}
                collection={collection}
                path={path ? `${path}/${entry.name}` : entry.name}
                entry={entry}
              />
            ))}
          </ul>
          {total > PAGE_SIZE && (
            <div class="pager">
              <span class="muted">
                {number(offset + 1)} to {number(Math.min(offset + PAGE_SIZE, total))} of {number(total)}
              </span>
              <Button busy={offset === 0} onClick={() => setOffset(offset - PAGE_SIZE)}>
                Previous
              </Button>
              <Button busy={offset + PAGE_SIZE >= total} onClick={() => setOffset(offset + PAGE_SIZE)}>
                Next
              </Button>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
