import type { ContainerCreateOptions } from 'dockerode';
import { HOSTNAME } from '../../staging/staging-area';
import { DockerContainer } from '../engine/container';
import type { Engine } from '../engine/engine';
import { demultiplex } from '../engine/frames';
import { Labels } from '../engine/labels';
import { GATEWAY_SOCKET } from './gateway-socket';
import type { RelayImage } from './relay-image';

export const RELAY_SUFFIX = '-relay';

const PORT = 7377;
/** Where a container finds the gateway: on its own loopback. */
export const RELAY_ADDRESS = `127.0.0.1:${PORT}`;

const RELAY_RAM = 128 * 2 ** 20;
const NOBODY = '65534:65534';

const PROGRAM = `
net.createServer({ allowHalfOpen: true, noDelay: true }, (inside) => {
  const gateway = net.connect({ path: '/gateway/${GATEWAY_SOCKET}', allowHalfOpen: true });
  inside.on('error', () => gateway.destroy());
  gateway.on('error', () => inside.destroy());
  inside.pipe(gateway).pipe(inside);
}).listen(${PORT}, '127.0.0.1', () => console.log('listening'));`;

export interface RelayOptions {
  name: string;
  executor: string;
  image: RelayImage;
  /** The folder that has the socket to the gateway. */
  socketFolder: string;
  /** What else the job may reach: `none`, or a network. */
  network: string;
}

/**
 * Starts a container that forwards a port on its loopback to the gateway's socket. A job that shares its network
 * namespace reaches the gateway with no network at all, so there is no firewall to get right.
 */
export async function startRelay(
  engine: Engine,
  { name, executor, image, socketFolder, network }: RelayOptions,
): Promise<void> {
  const relay = new DockerContainer(engine, name);
  const body: ContainerCreateOptions = {
    Image: image.reference,
    Cmd: ['/node', '--max-semi-space-size=1', '-e', PROGRAM],
    Env: image.environment,
    User: NOBODY,
    Hostname: HOSTNAME,
    Labels: { [Labels.jobNetworking]: executor },
    HostConfig: {
      NetworkMode: network,
      Mounts: [{ Type: 'bind', Source: socketFolder, Target: '/gateway', ReadOnly: true }],
      Memory: RELAY_RAM,
      MemorySwap: RELAY_RAM,
      ReadonlyRootfs: true,
      CapDrop: ['ALL'],
      // SELinux would not let it connect to a socket of a process on the host.
      SecurityOpt: engine.usesSelinux ? ['label=disable'] : undefined,
      LogConfig: { Type: 'none', Config: {} },
    },
  };
  await relay.remove();
  await relay.create(body, () => true);

  const { output } = await relay.attach(false);
  try {
    await relay.start();
    let stderr = '';
    for await (const { stream, bytes } of demultiplex(output)) {
      if (stream === 'stdout') return;
      stderr += bytes.toString();
    }
    throw new Error(`runtime_constraints.API: the relay to the gateway did not start. ${stderr.trim()}`);
  } finally {
    output.destroy();
  }
}
