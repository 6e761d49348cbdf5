import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { fileError } from '@reprise/client';
import { labelOf } from '../files/read-input';
import { isStandardInput, isStream, readerOf } from '../files/streams';

/** All of a request's secret files together may not be larger. */
const MAX_FILE_BYTES = 256 * 2 ** 10;

/** The value of a secret variable, from this process's environment. No error quotes it. */
export function readSecret(name: string, env: NodeJS.ProcessEnv = process.env): string {
  if (name.includes('=')) {
    const [start] = name.split('=');
    throw new Error(
      `The secret ${start} was given with a value, which other users could see in the list of processes. Export ${start} in this shell, and give only its name.`,
    );
  }
  const value = Object.hasOwn(env, name) ? env[name] : undefined;
  if (value === undefined) throw new Error(`The secret ${name} is not set: export it in this shell.`);
  // Node has put this character in place of any bytes that are not UTF-8.
  if (value.includes('\uFFFD')) throw new Error(notText(`The secret ${name}`));
  return value;
}

/** The text of a secret file or pipe. Nothing of it is written to disk. */
export async function readSecretFile(source: string): Promise<string> {
  const subject = `The secret file ${labelOf(source)}`;
  const bytes = await readAtMost(source, MAX_FILE_BYTES + 1).catch((error: unknown) => {
    throw fileError('read', labelOf(source), error);
  });
  if (bytes.length > MAX_FILE_BYTES)
    throw new Error(`${subject} is larger than the limit of ${MAX_FILE_BYTES / 2 ** 10} KiB.`);
  if (!isUtf8(bytes)) throw new Error(notText(subject));
  return bytes.toString();
}

const notText = (subject: string): string =>
  `${subject} is not UTF-8 text. Encode it with base64, and decode it in the container.`;

/** Stops once it has `most` bytes or more. */
async function readAtMost(source: string, most: number): Promise<Buffer> {
  const stream = isStandardInput(source)
    ? process.stdin
    : isStream(source)
      ? readerOf(source)
      : fs.createReadStream(source);
  let bytes = Buffer.alloc(0);
  for await (const chunk of stream) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length >= most) break;
  }
  return bytes;
}
