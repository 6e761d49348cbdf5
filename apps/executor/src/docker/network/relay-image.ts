import { execFile } from 'node:child_process';
import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { digestOf } from '@reprise/domain';
import type { Engine } from '../engine/engine';
import { tarOf, type TarFile } from '../engine/tar';

const REPOSITORY = 'reprise-relay';

/** Node.js's libraries, and the scripts that a distribution's build loads from outside the program. */
const LIST_PARTS = `JSON.stringify([
  ...process.report.getReport().sharedObjects,
  ...(JSON.stringify(process.config).match(/\\/usr\\/share\\/[\\w/.-]+\\.js\\b/g) ?? []),
].filter((file) => file.startsWith('/') && fs.existsSync(file)))`;

export interface RelayImage {
  reference: string;
  files: TarFile[];
  environment: string[];
}

/** An image of nothing but the Node.js that runs this executor: no registry is needed, and nothing is installed. */
export async function describeRelayImage(): Promise<RelayImage> {
  const listed = await promisify(execFile)(process.execPath, ['-p', LIST_PARTS], {
    env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
  });
  const parts = [...new Set(JSON.parse(listed.stdout) as string[])];
  const fileAt = async (name: string, source: string): Promise<TarFile> => ({
    name: path.normalize(name).slice(1),
    size: (await fs.stat(source)).size,
    read: () => createReadStream(source),
  });
  const files = await Promise.all([fileAt('/node', process.execPath), ...parts.map((at) => fileAt(at, at))]);
  const folders = new Set(parts.map((part) => path.dirname(path.normalize(part))));
  const tag = digestOf([process.version, files.map(({ name, size }) => [name, size])]).slice(0, 12);
  return {
    reference: `${REPOSITORY}:${tag}`,
    files,
    environment: [`LD_LIBRARY_PATH=${[...folders].join(':')}`],
  };
}

export async function ensureRelayImage(engine: Engine, { reference, files }: RelayImage): Promise<void> {
  const isThere = (): Promise<unknown> =>
    engine.unless([404], (docker) => docker.getImage(reference).inspect());
  if (await isThere()) return;
  const [repo, tag] = reference.split(':');
  const reply = await engine.call(async (docker) =>
    text(await docker.importImage(Readable.from(tarOf(files), { objectMode: false }), { repo, tag })),
  );
  if (!(await isThere())) throw new Error(`The engine did not import ${reference}: ${reply.trim()}`);
}
