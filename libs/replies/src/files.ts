import { z } from 'zod';

const folderEntry = z.object({ name: z.string(), size: z.int().nullable().describe('Null for a folder.') });

export const folderPage = z
  .object({ items: z.array(folderEntry), items_available: z.int() })
  .meta({ id: 'FolderPage' });

export type FolderEntry = z.output<typeof folderEntry>;
export type FolderPage = z.output<typeof folderPage>;
