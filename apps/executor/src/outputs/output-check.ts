import fs from 'node:fs/promises';
import {
  claimsResult,
  describeFault,
  isolatedValidator,
  MAX_MESSAGE_BYTES,
  OUTPUT_MESSAGE,
  pathOf,
  tooLarge,
  type Fault,
  type NamedFile,
} from '@reprise/batchx';
import { decodeText, parseDocument } from '@reprise/documents';
import { invalid, isRefusal, type JsonObject, type OutputCheck } from '@reprise/domain';
import { jsonObject, parse } from '@reprise/schema';
import { BadOutput } from './collector';
import type { Layout } from './layout';
import { OutputFolder } from './output-folder';

/** The list is short, because it is kept in the container's record. */
const MAX_FAULTS_LISTED = 20;

/** Why the output of a container that has stopped does not pass its check; undefined if it does. */
export async function checkOutput(
  check: OutputCheck,
  layout: Layout,
  exitCode: number,
): Promise<string | undefined> {
  if (!claimsResult(check, exitCode)) return undefined;
  const folder = new OutputFolder(layout);
  try {
    const message = await readMessage(folder);
    const { faults, files } = await isolatedValidator(check.tool)({
      check: 'output',
      schema: check.schema,
      message,
    });
    faults.push(...(await faultsOfFiles(folder, files)));
    // A path may have led through one of the links that are dropped.
    if (faults.length === 0 && (await folder.readyForStorage()))
      faults.push(...(await faultsOfFiles(folder, files)));
    return faults.length > 0 ? `${OUTPUT_MESSAGE}: ${summaryOf(faults)}` : undefined;
  } catch (error) {
    if (error instanceof BadOutput || (isRefusal(error) && error.code !== 'unavailable'))
      return error.message;
    throw error;
  }
}

const quoted = (value: string): string =>
  JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value);

async function faultsOfFiles(folder: OutputFolder, files: NamedFile[]): Promise<Fault[]> {
  const faults: Fault[] = [];
  for (const { location, value } of files) {
    const found = await folder.find(value);
    if ('problem' in found)
      faults.push({ path: pathOf(location), message: `${quoted(value)} ${found.problem}` });
  }
  return faults;
}

function summaryOf(faults: Fault[]): string {
  const listed = faults.slice(0, MAX_FAULTS_LISTED).map(describeFault);
  return [
    ...listed,
    ...(faults.length > listed.length ? [`and ${faults.length - listed.length} more`] : []),
  ].join('; ');
}

async function readMessage(folder: OutputFolder): Promise<JsonObject> {
  const found = await folder.find(OUTPUT_MESSAGE);
  if ('problem' in found) throw invalid(OUTPUT_MESSAGE, found.problem);
  if (!found.stat.isFile()) throw invalid(OUTPUT_MESSAGE, 'is not a file');
  if (found.stat.size > MAX_MESSAGE_BYTES.output) throw invalid(OUTPUT_MESSAGE, tooLarge('output'));
  const bytes = await fs.readFile(found.host);
  // Anything else would be read as YAML.
  if (!/^\s*\{/.test(decodeText(bytes, OUTPUT_MESSAGE)))
    throw invalid(OUTPUT_MESSAGE, 'is not a JSON object');
  return parse(jsonObject, await parseDocument(bytes, OUTPUT_MESSAGE), OUTPUT_MESSAGE);
}
