import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { installClients, installDockerCommand } from '../interop/support/install';
import { SLOTS } from './bench';
import { range } from './measure';

export const dockerRun = ({ image }) => ['docker', 'run', '--rm', '--network', 'none', image, 'true'];

export const withEngine = ({ url }, env = {}) => ({ env: { ...process.env, ...env, DOCKER_HOST: url } });

/** One scatter of a tool that does nothing. Each step asks for the share of the cores that gives `SLOTS` at once. */
const workflowOf = (image, cores) => ({
  cwlVersion: 'v1.2',
  class: 'Workflow',
  requirements: { ScatterFeatureRequirement: {} },
  inputs: { names: 'string[]' },
  outputs: {},
  steps: {
    each: {
      scatter: 'name',
      in: { name: 'names' },
      out: [],
      run: {
        class: 'CommandLineTool',
        requirements: {
          DockerRequirement: { dockerPull: image },
          ResourceRequirement: { coresMin: cores / SLOTS, ramMin: 64 },
        },
        baseCommand: 'true',
        inputs: { name: { type: 'string', inputBinding: {} } },
        outputs: {},
      },
    },
  },
});

/** cwltool's run time without its start-up: the milliseconds from its "workflow start" line to its last line. */
async function workingTime(child) {
  let [stderr, began, ended] = [''];
  child.stderr.on('data', (text) => {
    stderr += text;
    if (stderr.includes('[workflow ] start')) began ??= performance.now();
    if (stderr.includes('Final process status is success')) ended ??= performance.now();
  });
  await once(child, 'close');
  if (began === undefined || ended === undefined) throw new Error(`cwltool failed:\n${stderr}`);
  return ended - began;
}

/** Returns a function that runs the scatter workflow over some names, with extra options for cwltool. */
export async function cwltool(bench, cores) {
  const [engine, venv] = [await bench.engine(), await installClients()];
  await installDockerCommand();
  const folder = bench.scratch();
  const [workflow, inputs] = ['workflow.cwl', 'inputs.json'].map((name) => path.join(folder, name));
  fs.writeFileSync(workflow, JSON.stringify(workflowOf(engine.image, cores)));
  return (names, ...options) => {
    fs.writeFileSync(inputs, JSON.stringify({ names }));
    const args = ['--disable-color', '--disable-pull', '--outdir', folder, ...options, workflow, inputs];
    const stdio = ['ignore', 'ignore', 'pipe'];
    return workingTime(spawn(path.join(venv, 'bin/cwltool'), args, { ...withEngine(engine), stdio }));
  };
}

export const newNames = (count) => range(count).map(() => randomUUID());
