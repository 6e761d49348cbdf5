import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { jobsOf, parsePipeline } from '@reprise/pipelines';
import { scanInputs } from './local-inputs';
import { locate } from './locations';

it("leaves one step's secret file out of another step's input folder", async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'inputs-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  for (const name of ['data', 'key']) fs.writeFileSync(path.join(folder, name), name);
  const text = `
image: debian
steps:
  count: { run: ls /in, inputs: { /in: ./ } }
  sign: { run: sign, secret-file: ./key }
`;
  const pipeline = await parsePipeline(Buffer.from(text), 'pipeline.yaml');

  const locations = locate(path.join(folder, 'pipeline.yaml'), pipeline.steps);
  const [{ scanned }] = scanInputs(jobsOf(pipeline, new Map()), locations).values();
  expect([...scanned.files.keys()]).toEqual(['data']);
});
