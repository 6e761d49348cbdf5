import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import readline from 'node:readline';
import { promisify } from 'node:util';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { ifMissing, messageOf, randomText, SettingError, Settings, type Teardown } from '@reprise/platform';
import { gatewayUrlOf } from '../config/settings';
import { WorkFolder } from '../config/work-folder';

const START_MS = 120_000;
const STOP_MS = 10_000;
const CACHE_BYTES = 256 * 2 ** 20;
const READY = 'mounted';

const OPTIONS = ['--by-id', '--read-only', '--allow-other', '--disable-event-listening', '--ram-cache'];
/** arv-mount unmounts when this command ends, which is when the executor closes its input or dies. */
const HOLD = ['--exec', 'sh', '-c', `echo ${READY}; exec cat`];

/** Whether a line of arv-mount's log tells of a failure. A name that is no collection is the job's own mistake. */
export const isReadFailure = (line: string): boolean =>
  /\bERROR\b/.test(line) && !/\b404\b|not found/i.test(line);

/** `keep` mounts. Each is one `arv-mount` on the host, with its container's token and a cache of its own. */
@Injectable()
export class KeepMounts implements OnModuleInit {
  private readonly program: string | undefined;
  /** Mount points are kept outside the jobs' folders, because those are removed with all that is in them. */
  private readonly root: string;

  constructor(
    workFolder: WorkFolder,
    private readonly settings: Settings,
  ) {
    this.program = settings.optional('REPRISE_ARV_MOUNT');
    this.root = path.join(workFolder.root, 'keep');
  }

  /** Checks that the host can do what the setting promises, and clears up after a crash. */
  async onModuleInit(): Promise<void> {
    for (const name of (await fs.readdir(this.root).catch(ifMissing)) ?? [])
      await unmountAndRemove(path.join(this.root, name));
    if (this.program === undefined) return;
    if (!path.isAbsolute(this.program))
      throw new SettingError('REPRISE_ARV_MOUNT must be the absolute path of arv-mount.');
    await Promise.all([
      fs.access(this.program, constants.X_OK),
      fs.access('/dev/fuse', constants.W_OK),
    ]).catch((error: unknown) => {
      throw new SettingError(`REPRISE_ARV_MOUNT is set, but this host cannot run it: ${messageOf(error)}.`);
    });
  }

  /**
   * Gives a folder in which every collection that `token` can read appears, by hash and by UUID.
   * @param onFailure Called with a sentence when a read from that folder may have failed.
   */
  async mount(token: string, teardown: Teardown, onFailure: (sentence: string) => void): Promise<string> {
    if (this.program === undefined)
      throw new Error('This executor cannot provide a keep mount: REPRISE_ARV_MOUNT is not set.');
    const folder = path.join(this.root, randomText(12));
    const point = path.join(folder, 'mount');
    await fs.mkdir(point, { recursive: true });
    teardown.defer(() => unmountAndRemove(folder));

    const child = spawn(this.program, [point, ...OPTIONS, `--file-cache=${CACHE_BYTES}`, ...HOLD], {
      env: { ...this.environment(), HOME: folder, ARVADOS_API_TOKEN: token },
    });
    await once(child, 'spawn');
    let errors = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => (errors = (errors + text).slice(-2000)));
    child.stdin.on('error', () => undefined);
    const ended = once(child, 'exit');
    const killAfter = (ms: number): NodeJS.Timeout => setTimeout(() => child.kill('SIGKILL'), ms);
    teardown.defer(async () => {
      child.stdin.end();
      const timer = killAfter(STOP_MS);
      await ended.finally(() => clearTimeout(timer));
    });

    const timer = killAfter(START_MS);
    const mounted = await Promise.race([
      once(child.stdout, 'data').then(() => true),
      once(child, 'close').then(() => false),
    ]);
    clearTimeout(timer);
    if (mounted) {
      child.once(
        'exit',
        () => child.stdin.writableEnded || onFailure('The keep mount ended during the run.'),
      );
      readline.createInterface(child.stderr).on('line', (line) => {
        if (isReadFailure(line))
          onFailure('The keep mount could not fetch something that the job asked for.');
      });
      return point;
    }
    const cause = errors.replaceAll(token, '…').trim().split('\n').at(-1) || 'it said nothing';
    throw new Error(`arv-mount could not provide the keep mount: ${cause}`);
  }

  private environment(): NodeJS.ProcessEnv {
    const { host, protocol } = new URL(gatewayUrlOf(this.settings));
    const { PATH, SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = this.settings.env;
    return {
      PATH,
      LC_ALL: 'C.UTF-8',
      SSL_CERT_FILE: SSL_CERT_FILE ?? NODE_EXTRA_CA_CERTS,
      ARVADOS_API_HOST: host,
      // arv-mount always uses TLS. An executor that is told to use plain HTTP has no certificate to check.
      ARVADOS_API_HOST_INSECURE: protocol === 'http:' ? '1' : undefined,
    };
  }
}

async function unmountAndRemove(folder: string): Promise<void> {
  const point = path.join(folder, 'mount');
  // Only an arv-mount that was killed leaves something to unmount.
  await fs
    .rmdir(point)
    .catch(ifMissing)
    .catch(() => promisify(execFile)('fusermount', ['-u', '-z', point]));
  await fs.rm(folder, { recursive: true, force: true });
}
