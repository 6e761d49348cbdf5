import { locateProgram, MONGOD, NATS_SERVER, type Program } from '@reprise/local-servers';
import { messageOf, withoutCredentials } from '@reprise/platform';
import type { ClockReading } from './clock';
import { failed, ok, skipped, warning, type Finding } from './finding';
import type { Setup } from './setup';

const OLDEST_MONGODB = 6;
const OLDEST_NATS_MINOR = 10;
/** The default of NATS, for which Reprise sizes its messages. */
const MESSAGE_BYTES = 2 ** 20;

const NOT_USED = skipped('This machine does not connect to it.');
const RESTART = 'If the stack runs it, "reprise down" and "reprise up -d" start it again.';

export interface MongoFacts {
  version: string;
  setName?: string;
  isWritablePrimary: boolean;
}

export interface NatsFacts {
  version: string;
  jetstream?: boolean;
  max_payload: number;
}

export async function checkMongo(setup: Setup, clocks: ClockReading[]): Promise<Finding> {
  const url = setup.settings.optional('REPRISE_MONGODB_URL');
  if (setup.role === 'executor' || url === undefined)
    return setup.local ? checkProgram(MONGOD, setup) : NOT_USED;
  const { connectDatabase } = await import('@reprise/event-log');
  try {
    const db = await connectDatabase(url);
    try {
      const askedAt = Date.now();
      const hello = (await db.command({ hello: 1 })) as MongoFacts & { localTime: Date };
      clocks.push({ source: 'MongoDB', time: Number(hello.localTime), askedAt, answeredAt: Date.now() });
      // Anyone may say hello, so only a read shows that the user has a role.
      await db.collection('commits').findOne({}, { projection: { _id: 1 } });
      const { version } = (await db.command({ buildInfo: 1 })) as MongoFacts;
      return judgeMongo({ ...hello, version });
    } finally {
      await db.client.close();
    }
  } catch (error) {
    return connectionFailure(error, setup, {
      variable: 'REPRISE_MONGODB_URL',
      refused:
        'Check the user, password and authSource in REPRISE_MONGODB_URL. The user needs the role readWrite.',
      silent:
        'Check that MongoDB is running and has a primary, and the hosts and options in REPRISE_MONGODB_URL.',
    });
  }
}

export function judgeMongo({ version, setName, isWritablePrimary }: MongoFacts): Finding {
  const server = `MongoDB ${version}`;
  if (parseInt(version) < OLDEST_MONGODB)
    return failed(`${server} is too old.`, `Upgrade it to ${OLDEST_MONGODB}.0 or later.`);
  if (!setName)
    return failed(`${server} is not a replica set.`, 'Start it with --replSet, and run rs.initiate() once.');
  return isWritablePrimary
    ? ok(`${server} answers, as the primary of ${setName}.`)
    : failed(
        `${server} is not the primary of ${setName}.`,
        'Name all members in REPRISE_MONGODB_URL, without directConnection.',
      );
}

export async function checkNats(setup: Setup): Promise<Finding> {
  const { settings, role, local } = setup;
  if (settings.optional('REPRISE_NATS_URL') === undefined && role !== 'executor')
    return local ? checkProgram(NATS_SERVER, setup) : NOT_USED;
  const { Bus, natsUrlOf } = await import('@reprise/bus');
  const url = natsUrlOf(settings);
  try {
    const bus = await Bus.connect(url);
    const facts = bus.connection.nats.info as NatsFacts;
    await bus.stop();
    return judgeNats(facts, withoutCredentials(url));
  } catch (error) {
    return connectionFailure(error, setup, {
      variable: 'REPRISE_NATS_URL',
      refused: settings.optional('REPRISE_EXECUTOR_TOKEN')
        ? 'REPRISE_EXECUTOR_TOKEN is wrong or revoked, or no scheduler is running. "reprise nodes add" makes a new one.'
        : 'Check the user and password in REPRISE_NATS_URL.',
      silent: 'Check that NATS is running, and the host, port and scheme in REPRISE_NATS_URL.',
    });
  }
}

export function judgeNats({ version, jetstream, max_payload: limit }: NatsFacts, address: string): Finding {
  const server = `NATS ${version} at ${address}`;
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (!jetstream) return failed(`${server} has no JetStream.`, 'Start it with --jetstream.');
  if (limit < MESSAGE_BYTES)
    return failed(`${server} carries only ${limit} bytes in a message.`, 'Set max_payload to 1MB or more.');
  return major === 2 && minor < OLDEST_NATS_MINOR
    ? warning(
        `${server} cannot admit executors by their credentials.`,
        `Upgrade it to 2.${OLDEST_NATS_MINOR} or later.`,
      )
    : ok(`${server} answers, with JetStream.`);
}

function connectionFailure(
  error: unknown,
  { local }: Setup,
  { variable, refused, silent }: Record<'variable' | 'refused' | 'silent', string>,
): Finding {
  const detail = messageOf(error);
  if (/not a connection string|Invalid URL|URI malformed/.test(detail))
    return failed(
      detail,
      `Correct ${variable}. In a password, write characters such as / @ # as %2F %40 %23.`,
    );
  if (/authentication|authoriz/i.test(detail)) return failed(detail, refused);
  return failed(detail, local?.isReady ? `${silent} ${RESTART}` : silent);
}

/** For a server that `reprise up` is to run itself. */
async function checkProgram(program: Program, { settings }: Setup): Promise<Finding> {
  const found = await locateProgram(program, settings.env);
  if (!found)
    return failed(
      `There is no ${program.name} on the PATH, and nothing to download it with.`,
      program.advice,
    );
  const detail = found.path
    ? `"reprise up" will run ${found.path}.`
    : `"reprise up" will download ${program.name} ${found.source?.description}.`;
  return found.source?.warning ? warning(detail, found.source.warning) : ok(detail);
}
