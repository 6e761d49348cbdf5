import { existsSync } from 'node:fs';
import path from 'node:path';
import { messageOf, SettingError, within } from '@reprise/platform';
import { checkBlockStore } from './block-store';
import { checkCgroups, readHostCgroups } from './cgroups';
import { checkClock, type ClockReading } from './clock';
import { checkCluster, CLUSTER_IS_SILENT } from './cluster';
import { checkFolder, checkSpace, type Folder } from './disk';
import { checkEngine, type EngineFacts } from './engine';
import { failed, skipped, type Finding } from './finding';
import { checkGateway } from './gateway';
import { checkMongo, checkNats } from './servers';
import { hasExecutor, type Setup } from './setup';

export interface Check extends Finding {
  name: 'engine' | 'cgroups' | 'disk' | 'mongodb' | 'nats' | 'gateway' | 'clock' | 'blocks';
}

/** Runs a check, which may throw or never end. */
type Runner = (name: Check['name'], check: () => Promise<Finding>, ifSilent?: string) => Promise<Check>;

const IF_SILENT: Partial<Record<Check['name'], string>> = {
  engine: 'Restart the engine, as with "sudo systemctl restart docker", or correct DOCKER_HOST.',
  disk: 'Look for a failing disk or a network mount that hangs.',
  blocks: "Check the store's disk, or REPRISE_S3_ENDPOINT and the way to it.",
};

function runnerWithin(seconds: number): Runner {
  return async (name, check, ifSilent = IF_SILENT[name]) => {
    const advice =
      ifSilent ?? 'Check its address, its load, and any firewall on the way. --timeout waits longer.';
    const finding = await within(seconds * 1000, check()).catch((error: unknown) =>
      failed(messageOf(error), error instanceof SettingError ? 'Correct that setting.' : advice),
    );
    return { name, ...(finding ?? failed(`It gave no answer in ${seconds} s.`, advice)) };
  };
}

/** Runs the checks side by side. Those of the cgroups and of the engine's disk wait for the engine's answer. */
export async function runChecks(setup: Setup, seconds: number): Promise<Check[]> {
  const run = runnerWithin(seconds);
  const clocks: ClockReading[] = [];
  const [engine, disks, blocks, ...servers] = await Promise.all([
    engineChecks(setup, clocks, run),
    diskChecks(setup, run),
    run('blocks', () => checkBlockStore(setup)),
    run('mongodb', () => checkMongo(setup, clocks)),
    run('nats', () => checkNats(setup)),
    run('gateway', () => checkGateway(setup, clocks, seconds)),
  ]);
  return [...engine, ...disks, ...servers, { name: 'clock', ...checkClock(clocks) }, blocks];
}

async function engineChecks(setup: Setup, clocks: ClockReading[], run: Runner): Promise<Check[]> {
  const both = (engine: Finding, cgroups = engine): Check[] => [
    { name: 'engine', ...engine },
    { name: 'cgroups', ...cgroups },
  ];
  if (!hasExecutor(setup)) return both(skipped('No jobs run on this machine.'));
  let backend;
  try {
    backend = setup.settings.choice('REPRISE_EXECUTOR_BACKEND', 'docker', 'slurm', 'kubernetes');
  } catch (error) {
    return both(
      failed(messageOf(error), 'Correct that setting.'),
      skipped('It is not known where jobs run.'),
    );
  }
  if (backend === 'docker') return dockerChecks(setup, clocks, run);
  const elsewhere = skipped(`Jobs run on the nodes of ${backend === 'slurm' ? 'Slurm' : 'Kubernetes'}.`);
  if (backend === 'slurm') return both(elsewhere);
  return both(await run('engine', () => checkCluster(setup), CLUSTER_IS_SILENT), elsewhere);
}

async function dockerChecks(setup: Setup, clocks: ClockReading[], run: Runner): Promise<Check[]> {
  let facts: EngineFacts | undefined;
  const engine = await run('engine', async () => {
    const checked = await checkEngine(setup, clocks);
    facts = checked.facts;
    return checked.finding;
  });
  const cgroups = run('cgroups', async () => checkCgroups(facts, await readHostCgroups()));
  const root = facts?.url.startsWith('unix://') && facts.DockerRootDir;
  if (!root || !existsSync(root)) return [engine, await cgroups];
  const folder = {
    name: "The engine's folder",
    path: root,
    movedBy: 'its data-root',
    freedBy: 'docker system prune',
  };
  return [engine, ...(await Promise.all([cgroups, run('disk', () => checkSpace(folder))]))];
}

async function diskChecks({ local, settings, role }: Setup, run: Runner): Promise<Check[]> {
  const folders: Folder[] = [];
  const work = settings.optional('REPRISE_WORK_DIR');
  if (local) folders.push({ name: 'The data directory', path: local.dataDir, movedBy: '--data-dir' });
  if (work && path.dirname(work) !== local?.dataDir)
    folders.push({ name: "The executor's folder", path: work, movedBy: 'REPRISE_WORK_DIR' });
  if (folders.length > 0) return Promise.all(folders.map((folder) => run('disk', () => checkFolder(folder))));
  const finding =
    role === 'executor'
      ? failed('REPRISE_WORK_DIR is not set.', "Set it to a folder of this executor's own.")
      : skipped('This machine has no data directory or work folder.');
  return [{ name: 'disk', ...finding }];
}
