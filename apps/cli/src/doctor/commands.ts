import type { Command } from 'commander';
import { addCommand, timeoutOption } from '../terminal/options';
import type { DoctorOptions } from './doctor';

const HELP = `
It checks what this machine's settings name: all that "reprise up" needs, an executor's or a
service's servers and folders, or a client's gateway. It starts, installs and repairs nothing.
It exits with 1 if a check fails. A warning does not count.`;

export function addDoctorCommand(program: Command): void {
  addCommand(
    program,
    'doctor',
    'Check the engine, cgroups, disks, servers, clock and block store. Each failure comes with what to do.',
  )
    .summary('Check this machine and its servers, and say what to fix')
    .addOption(timeoutOption('how long each check may take', 10))
    .addHelpText('after', HELP)
    .action(async (options: DoctorOptions) => (await import('./doctor')).doctor(options));
}
