import fs from 'node:fs';
import os from 'node:os';
import { Command, Option } from 'commander';
import { shutdownSignal } from '@reprise/platform';
import { Bench, SIZES } from './bench';
import { chartOf, tableOf } from './report';
import * as containers from './rows/containers';
import { edits } from './rows/edits';
import * as files from './rows/files';
import * as footprint from './rows/footprint';
import * as history from './rows/history';
import { kubernetes } from './rows/kubernetes';
import { pipeline } from './rows/pipeline';
import * as requests from './rows/requests';
import * as scheduling from './rows/scheduling';
import * as simulation from './rows/simulation';

const ROWS = {
  idle: footprint.idle,
  cli: footprint.cli,
  single: containers.single,
  batch: containers.batch,
  peers: containers.peers,
  repeat: containers.repeat,
  kubernetes,
  hit: requests.hit,
  accept: requests.accept,
  lifecycles: requests.lifecycles,
  pipeline,
  transfer: files.transfer,
  outputs: files.outputs,
  decision: scheduling.decision,
  users: scheduling.users,
  shapes: scheduling.shapes,
  edits,
  fold: history.fold,
  replay: history.replay,
  scale: history.scale,
  'simulated-waits': simulation.waits,
  'expected-start': simulation.expected,
  simulate: simulation.speed,
};

const options = new Command('npm run bench --')
  .description('Measures Reprise against floors and peers. Prints a table, and then the same as JSON.')
  .addOption(new Option('--row <names...>', 'run only these').choices(Object.keys(ROWS)))
  .option('--tiny', 'run at a size that only shows that it works')
  .option('--json <file>', 'also write the JSON here, after each row')
  .option('--chart <file>', 'write a chart here, as SVG')
  .parse()
  .opts();

const bench = new Bench(options.tiny ? SIZES.tiny : SIZES.full);
shutdownSignal().addEventListener('abort', () => void bench.stop().finally(() => process.exit(130)));

const machine = {
  cpu: os.cpus()[0].model,
  cores: os.availableParallelism(),
  memory: os.totalmem(),
  node: process.version,
};
const figures = [];
const json = () => JSON.stringify({ size: options.tiny ? 'tiny' : 'full', machine, figures });
try {
  for (const row of options.row ?? Object.keys(ROWS)) {
    const began = Date.now();
    figures.push(...(await ROWS[row](bench)).map((figure) => ({ row, ...figure })));
    bench.say(`${row} took ${Math.round((Date.now() - began) / 1000)} s`);
    if (options.json) fs.writeFileSync(options.json, `${json()}\n`);
  }
} finally {
  await bench.stop();
}

console.log(`${tableOf(figures)}\n\n${json()}`);
if (options.chart) fs.writeFileSync(options.chart, chartOf(figures));
