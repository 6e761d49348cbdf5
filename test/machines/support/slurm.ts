import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Daemon, execute, findProgram, freePort, installPackages, searchPath } from '@reprise/local-servers';
import { Teardown } from '@reprise/platform';

const PROGRAMS = ['munged', 'slurmctld', 'slurmd', 'sbatch'];
const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };

/**
 * Debian's Slurm with one node, this machine, on loopback. Installs it if need be, and needs root.
 * Gives `{ env, node, run(command, ...args), forgetJobs(), stop() }`. `env` is what `sbatch` and its kin need.
 *
 * @param partitions Names. The first is the default.
 * @param settings More lines for slurm.conf.
 */
export async function startSlurm({ cpus = 4, memoryMiB = 4096, partitions = ['main'], settings = [] } = {}) {
  const found = await Promise.all(PROGRAMS.map((name) => findProgram(name, process.env)));
  if (found.includes(undefined))
    await installPackages(['slurmctld', 'slurmd', 'slurm-client', 'munge'], 'tests need Slurm', context);

  // Short, for the sockets under it.
  const folder = fs.mkdtempSync('/run/reprise-slurm-');
  const at = (name) => path.join(folder, name);
  const node = os.hostname().split('.')[0];
  const ports = new Set();
  while (ports.size < 2) ports.add(await freePort());
  const [controllerPort, nodePort] = ports;

  fs.chmodSync(folder, 0o755);
  for (const name of ['state', 'spool']) fs.mkdirSync(at(name));
  fs.writeFileSync(at('munge.key'), randomBytes(128), { mode: 0o600 });
  const lines = [
    'ClusterName=test',
    `SlurmctldHost=${node}(127.0.0.1)`,
    `SlurmctldPort=${controllerPort}`,
    `SlurmdPort=${nodePort}`,
    'SlurmUser=root',
    `AuthInfo=socket=${at('munge.sock')}`,
    `StateSaveLocation=${at('state')}`,
    `SlurmdSpoolDir=${at('spool')}`,
    `SlurmctldPidFile=${at('slurmctld.pid')}`,
    `SlurmdPidFile=${at('slurmd.pid')}`,
    'ProctrackType=proctrack/linuxproc',
    'TaskPlugin=task/none',
    'MpiDefault=none',
    'SelectType=select/cons_tres',
    'SelectTypeParameters=CR_CPU_Memory',
    'DefMemPerCPU=256',
    'SlurmdParameters=config_overrides',
    'CommunicationParameters=NoCtldInAddrAny,NoInAddrAny',
    'SchedulerParameters=batch_sched_delay=0',
    `NodeName=${node} NodeAddr=127.0.0.1 CPUs=${cpus} RealMemory=${memoryMiB}`,
    ...partitions.map(
      (name, index) => `PartitionName=${name} Nodes=ALL Default=${index ? 'NO' : 'YES'} State=UP`,
    ),
    ...settings,
  ];
  fs.writeFileSync(at('slurm.conf'), `${lines.join('\n')}\n`);

  const env = { SLURM_CONF: at('slurm.conf'), PATH: searchPath(process.env) };
  const run = (command, ...args) => execute(command, args, { env, cwd: folder });
  const teardown = new Teardown();
  teardown.defer(() => fs.rmSync(folder, { recursive: true, force: true }));
  const daemons = new Map();
  const serve = async (name, args) => {
    await Daemon.clear(at(name));
    const isFirst = !daemons.has(name);
    daemons.set(name, await Daemon.start(name, at(name), name, args, env));
    if (isFirst) teardown.defer(() => daemons.get(name).stop());
    return daemons.get(name);
  };
  const shows =
    (pattern, ...command) =>
    async () => {
      const said = await run(...command);
      if (!pattern.test(said)) throw new Error(`${command[0]} says ${said}`);
    };
  let controller;
  const startController = async () => {
    await controller?.stop();
    // With -c it starts from nothing.
    controller = await serve('slurmctld', ['-D', '-c']);
    await controller.until(shows(/is UP/, 'scontrol', 'ping'));
  };

  try {
    const files = {
      'key-file': 'munge.key',
      socket: 'munge.sock',
      'pid-file': 'munge.pid',
      'seed-file': 'munge.seed',
    };
    const munged = await serve('munged', [
      '--foreground',
      '--force',
      ...Object.entries(files).map(([option, name]) => `--${option}=${at(name)}`),
    ]);
    await munged.until(() => run('munge', '--no-input', `--socket=${at('munge.sock')}`));
    await startController();
    const worker = await serve('slurmd', ['-D', '-N', node]);
    await worker.until(shows(/^idle$/m, 'sinfo', '--noheader', '--format=%T'));
    // A job would outlive slurmd.
    teardown.defer(async () => {
      await run('scancel', '--user=root');
      await controller.until(shows(/^$/, 'squeue', '--noheader'));
    });
  } catch (error) {
    await teardown.stop();
    throw error;
  }
  return { env, node, run, forgetJobs: startController, stop: () => teardown.stop() };
}
