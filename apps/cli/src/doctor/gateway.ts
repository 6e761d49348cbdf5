import net from 'node:net';
import { Http } from '@reprise/client';
import { codeOf, messageOf, withoutCredentials, type Settings } from '@reprise/platform';
import { isHttpUrl } from '../connection/address';
import { logFile } from '../stack/data-dir';
import { askGateway } from '../stack/status';
import { counted } from '../terminal/format';
import type { ClockReading } from './clock';
import { failed, ok, skipped, warning, type Finding } from './finding';
import type { Setup } from './setup';

const DEFAULT_PORT = 7377;
const SIGN_IN = 'Run "reprise login", or set REPRISE_URL and REPRISE_TOKEN.';

export async function checkGateway(setup: Setup, clocks: ClockReading[], seconds: number): Promise<Finding> {
  const { gateway, local, role, settings } = setup;
  if (!gateway && local) return checkStoppedStack(local, settings);
  if (!gateway)
    return role === 'executor'
      ? failed('REPRISE_URL is not set.', "Set it to the gateway's URL.")
      : skipped('REPRISE_URL names none.');
  if ('problem' in gateway) return failed(gateway.problem, SIGN_IN);

  const { url, token } = gateway;
  if (!isHttpUrl(url)) return failed(`"${url}" is not an http or https URL.`, 'Correct REPRISE_URL.');
  const name = withoutCredentials(url);
  const readLog = local
    ? `Read the stack's output, which "reprise up -d" keeps in ${logFile(local.dataDir)}.`
    : undefined;
  const unreachable =
    readLog ?? 'Check the address, and that the stack is running. For a private CA, set NODE_EXTRA_CA_CERTS.';
  const askedAt = Date.now();
  try {
    const { date = '' } = await new Http(url, '').headers('GET', '/healthz');
    clocks.push({
      source: 'the gateway',
      time: Date.parse(date),
      resolution: 1000,
      askedAt,
      answeredAt: Date.now(),
    });
  } catch (error) {
    // With a token, the status below says more of a gateway that is unhealthy.
    if (token === undefined) return failed(messageOf(error), unreachable);
  }
  if (token === undefined) return ok(`${name} answers.`);

  const { state, problems, user, executors } = await askGateway({ url, token }, seconds);
  const causes = problems.join('; ');
  const detail = causes.includes(url) ? causes : `${name}: ${causes}`;
  if (state === 'unauthenticated') return failed(detail, `Ask an administrator for a token. ${SIGN_IN}`);
  if (state === 'down') return failed(detail, unreachable);
  if (state !== 'up')
    return failed(detail, readLog ?? 'Have an operator run "reprise doctor" on the gateway\'s host.');
  const healthy = `${name} is healthy, and accepts the token of ${user?.username}.`;
  if (executors?.ready === 0)
    return warning(
      `${healthy} No executor is ready.`,
      'Start or undrain an executor. "reprise nodes" lists them.',
    );
  return ok(executors ? `${healthy} It has ${counted(executors.ready, 'executor')} ready.` : healthy);
}

async function checkStoppedStack(local: NonNullable<Setup['local']>, settings: Settings): Promise<Finding> {
  if (local.process === 'running')
    return warning('The stack is starting or stopping.', 'Run "reprise doctor" again in a moment.');
  if (local.process === 'killed')
    return failed(
      "The stack's process was killed.",
      '"reprise up" starts it again, and "reprise down" ends what it left.',
    );
  const [host, port] = [
    settings.optional('REPRISE_HOST') ?? '127.0.0.1',
    settings.number('REPRISE_PORT', DEFAULT_PORT),
  ];
  const error = await new Promise<Error | undefined>((resolve) => {
    const server = net.createServer().once('error', resolve);
    server.listen(port, host, () => server.close(() => resolve(undefined)));
  });
  if (!error) return ok('No stack is running. "reprise up -d" starts one.');
  // A warning, because `reprise up --port` may be what the user has in mind.
  return codeOf(error) === 'EADDRINUSE'
    ? warning(`No stack is running, and port ${port} is taken.`, 'Choose another with "reprise up --port".')
    : failed(`A gateway could not listen: ${error.message}`, 'Correct REPRISE_HOST or REPRISE_PORT.');
}
