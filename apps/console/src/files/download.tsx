import type { VNode } from 'preact';
import type { TemporaryLink } from '@reprise/replies';
import { errorOf, get, route } from '../api/http';
import { Button } from '../ui/controls';
import { notify } from '../ui/notifications';

export interface FileLocation {
  collection: string;
  path: string;
}

/** The browser streams the file to disk by itself, so its size does not matter. */
async function download({ collection, path }: FileLocation): Promise<void> {
  try {
    const link = await get<TemporaryLink>(route`/v1/collections/${collection}/download-link`, { path });
    Object.assign(document.createElement('a'), { href: link.path, download: '' }).click();
  } catch (error) {
    notify(errorOf(error).message, 'failure');
  }
}

export const Download = (file: FileLocation): VNode => (
  <Button
    icon="download"
    variant="quiet"
    label={`Download ${file.path}`}
    onClick={() => void download(file)}
  />
);
