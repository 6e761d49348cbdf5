import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';
import { runChecks, type Check } from './checks';
import { secretHider } from './secrets';
import { findSetup, type Role } from './setup';

export type DoctorOptions = CommonOptions & { timeout: number };

const ROLES: Record<Role, string> = {
  stack: 'the host of "reprise up"',
  services: 'a host of "reprise serve"',
  executor: "an executor's host",
  client: 'a client',
};

export async function doctor(options: DoctorOptions): Promise<void> {
  const setup = await findSetup(options, process.env);
  const token = setup.gateway && 'token' in setup.gateway ? setup.gateway.token : undefined;
  const hide = secretHider({ ...setup.settings.env, REPRISE_USED_TOKEN: token });
  const checks = (await runChecks(setup, options.timeout)).map((check) => ({
    ...check,
    detail: hide(check.detail),
  }));
  const ok = checks.every(({ status }) => status !== 'failed');

  if (options.json) printJson({ ok, role: setup.role, checks });
  else printReport(setup.role, checks);
  // A check that got no answer still has its connection, which would keep the process alive.
  process.stdout.write('', () => process.exit(ok ? 0 : 1));
}

function printReport(role: Role, checks: Check[]): void {
  printTable(
    checks.flatMap(({ name, status, detail, advice }) => [
      [status === 'failed' ? 'FAILED' : status, name, detail],
      ...(advice ? [['', '', advice]] : []),
    ]),
  );
  const count = (wanted: Check['status']): number => checks.filter(({ status }) => status === wanted).length;
  print(
    `\nChecked as ${ROLES[role]}: ${counted(count('failed'), 'failure')}, ${counted(count('warning'), 'warning')}.`,
  );
}
