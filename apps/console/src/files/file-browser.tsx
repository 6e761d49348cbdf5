import './files.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FolderEntry, FolderPage } from '@reprise/contracts';
import { get, route } from '../api/http';
import { useResource } from '../api/use-resource';
import { Button } from '../kit/controls';
import { bytes, number } from '../kit/format';
import { Icon } from '../kit/icon';
import { Empty, Loaded } from '../kit/surfaces';
import { Download, type FilePlace } from './download';
import { Preview } from './preview';

const PAGE = 50;

function Entry({ collection, path, entry: { name, size } }: FilePlace & { entry: FolderEntry }): VNode {
  const [open, setOpen] = useState(false);
  return (
    <li>
      <div class="file">
        <button type="button" class="item" aria-expanded={open} onClick={() => setOpen(!open)}>
          <Icon name={size === null ? 'folder' : 'file'} />
          <span class="item-text">{name}</span>
          {size !== null && <span class="muted figure">{bytes(size)}</span>}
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

/** A folder of a collection. Its folders open in place, and its files to a preview. */
export function FileBrowser({ collection, path = '' }: { collection: string; path?: string }): VNode {
  const [offset, setOffset] = useState(0);
  const page = useResource(
    String(offset),
    ({ signal }) =>
      get<FolderPage>(route`/v1/collections/${collection}/files`, { path, offset, limit: PAGE }, { signal }),
    { fixed: true },
  );
  const nothing = path ? (
    <p class="item muted">It is empty.</p>
  ) : (
    <Empty icon="folder" title="There are no files" />
  );
  return (
    <Loaded from={page}>
      {({ items, items_available: total }) => (
        <>
          {total === 0 && nothing}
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
          {total > PAGE && (
            <div class="pager">
              <span class="muted">
                {number(offset + 1)} to {number(Math.min(offset + PAGE, total))} of {number(total)}
              </span>
              <Button busy={offset === 0} onClick={() => setOffset(offset - PAGE)}>
                Previous
              </Button>
              <Button busy={offset + PAGE >= total} onClick={() => setOffset(offset + PAGE)}>
                Next
              </Button>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
