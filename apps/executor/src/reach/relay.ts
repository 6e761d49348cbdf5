import { demultiplex } from '../engine/frames';
import type { Engine } from '../engine/engine';
import { HOSTNAME, Sandbox } from '../engine/sandbox';
import { DOOR_SOCKET } from './door';
import type { RelayImage } from './relay-image';

/** Not the label of sandboxes: the sweep for those would take a relay for a job that nobody wants. */
export const REACH_LABEL = 'reprise.reach';
export const RELAY_SUFFIX = '-relay';

const PORT = 7377;
/** Where a container finds the gateway: on its own loopback. */
export const RELAY_ADDRESS = `127.0.0.1:${PORT}`;

const RELAY_RAM = 128 * 2 ** 20;
const NOBODY = '65534:65534';

const PROGRAM = `
net.createServer({ allowHalfOpen: true, noDelay: true }, (inside) => {
  const door = net.connect({ path: '/door/${DOOR_SOCKET}', allowHalfOpen: true });
  inside.on('error', () => door.destroy());
  door.on('error', () => inside.destroy());
  inside.pipe(door).pipe(inside);
}).listen(${PORT}, '127.0.0.1', () => console.log('listening'));`;

export interface RelayOrder {
  name: string;
  executor: string;
  image: RelayImage;
  /** The folder that has the door's socket. */
  door: string;
  /** What else the job may reach: `none`, or a network. */
  network: string;
}

/**
 * Starts a container that joins a port on its loopback to the door. A job that shares its network
 * namespace reaches the gateway with no network at all, so there is no firewall to get right.
 */
export async function startRelay(
  engine: Engine,
  { name, executor, image, door, network }: RelayOrder,
): Promise<void> {
  const relay = new Sandbox(engine, name);
  const body = {
    Image: image.reference,
    Cmd: ['/node', '--max-semi-space-size=1', '-e', PROGRAM],
    Env: image.environment,
    User: NOBODY,
    Hostname: HOSTNAME,
    Labels: { [REACH_LABEL]: executor },
    HostConfig: {
      NetworkMode: network,
      Mounts: [{ Type: 'bind', Source: door, Target: '/door', ReadOnly: true }],
      Memory: RELAY_RAM,
      MemorySwap: RELAY_RAM,
      ReadonlyRootfs: true,
      CapDrop: ['ALL'],
      LogConfig: { Type: 'none' },
    },
  };
  await relay.remove();
  await engine.dial({
    path: '/containers/create?',
    method: 'POST',
    options: { _query: { name }, _body: body },
    statusCodes: { 201: true },
  });

  const output = await relay.attach(false);
  try {
    await relay.start();
    let complaint = '';
    for await (const { stream, bytes } of demultiplex(output)) {
      if (stream === 'stdout') return;
      complaint += bytes.toString();
    }
    throw new Error(`runtime_constraints.API: the relay to the gateway did not start. ${complaint.trim()}`);
  } finally {
    output.destroy();
  }
}
