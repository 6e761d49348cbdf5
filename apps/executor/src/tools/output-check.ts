import fs from 'node:fs/promises';
import {
  claimsResult,
  describeFault,
  isolatedJudge,
  MAX_MESSAGE_BYTES,
  OUTPUT_MESSAGE,
  pathOf,
  type Fault,
} from '@reprise/batchx';
import { decodeText, parseDocument } from '@reprise/documents';
import { invalid, isRefusal, jsonObject, type JsonObject, type OutputCheck } from '@reprise/domain';
import type { Layout } from '../mounts/layout';
import { BadOutput } from '../outputs/collector';
import { OutputFolder } from './output-folder';

/** The reason is kept in the container's record. */
const MAX_FAULTS_TOLD = 20;

/** Why the output of a container that has stopped does not pass its check; undefined if it does. */
export async function checkOutput(check: OutputCheck, layout: Layout, exitCode: number): Promise<string | undefined> {
  if (!claimsResult(check, exitCode)) return undefined;
  const folder = new OutputFolder(layout);
  try {
    const message = await readMessage(folder);
    const { faults, files } = await isolatedJudge(check.tool)({ check: 'output', schema: check.schema, message });
    for (const { location, value } of files) {
      const problem = await folder.problemWith(value);
      if (problem) faults.push({ path: pathOf(location), message: `${quoted(value)} ${problem}` });
    }
    if (faults.length > 0) return `${OUTPUT_MESSAGE}: ${summaryOf(faults)}`;
    await folder.readyForStorage();
    return undefined;
  } catch (error) {
    if (error instanceof BadOutput || (isRefusal(error) && error.code !== 'unavailable')) return error.message;
    throw error;
  }
}

const quoted = (value: string): string => JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value);

function summaryOf(faults: Fault[]): string {
  const told = faults.slice(0, MAX_FAULTS_TOLD).map(describeFault);
  return [...told, ...(faults.length > told.length ? [`and ${faults.length - told.length} more`] : [])].join('; ');
}

async function readMessage(folder: OutputFolder): Promise<JsonObject> {
  const problem = await folder.problemWith(OUTPUT_MESSAGE);
  const file = problem ? undefined : await folder.fileAt(OUTPUT_MESSAGE);
  if (!file) throw invalid(OUTPUT_MESSAGE, problem ?? 'is not a file');
  if (file.size > MAX_MESSAGE_BYTES)
    throw invalid(OUTPUT_MESSAGE, `is larger than the limit of ${MAX_MESSAGE_BYTES / 1024} KiB`);
  const bytes = await fs.readFile(file.source);
  // Anything else would be read as YAML.
  if (!/^\s*\{/.test(decodeText(bytes, OUTPUT_MESSAGE))) throw invalid(OUTPUT_MESSAGE, 'is not a JSON object');
  return jsonObject(await parseDocument(bytes, OUTPUT_MESSAGE), OUTPUT_MESSAGE);
}
