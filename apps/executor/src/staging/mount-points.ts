import fs from 'node:fs/promises';
import path from 'node:path';
import { ifMissing } from '@reprise/platform';

const FILE = 'mount-points.json';

/** Keeps `Layout.mountPoints` for an executor that takes the job over. */
export async function saveMountPoints(jobFolder: string, points: Map<string, string>): Promise<void> {
  if (points.size > 0) await fs.writeFile(path.join(jobFolder, FILE), JSON.stringify([...points]));
}

export async function loadMountPoints(jobFolder: string): Promise<Map<string, string>> {
  const saved = await fs.readFile(path.join(jobFolder, FILE), 'utf8').catch(ifMissing);
  return new Map(JSON.parse(saved ?? '[]') as [string, string][]);
}
