import { Option, type Command } from 'commander';
import { addCommand, repeated } from '../terminal/options';
import { timeLimit, timeOrAge } from '../terminal/times';
import { addedHosts, limitChanges, weightChange } from './options';
import type { SimulateOptions } from './simulate';

const HELP = `
It starts nothing and writes nothing. Whatever you leave out is as it is today,
and hosts come and go as they did. A user or a host may be '*', for all of them.

Examples:
  reprise simulate --since 7d --order share-first
  reprise simulate --weight ada=2 --user-limit '*:vcpus=16,memory=64G' --user-limit bob:vcpus=none
  reprise simulate --remove-host old-1 --add-host vcpus=32,memory=128G,count=2`;

export function addSimulateCommand(program: Command): void {
  addCommand(
    program,
    'simulate',
    'Replay past work under other weights, limits, policy or hosts. For administrators.',
  )
    .option('--since <position|time>', 'the span begins here (default: 1)', timeOrAge)
    .option('--until <position|time>', 'the span ends here (default: the latest event)', timeOrAge)
    .addOption(
      new Option('--order <order>', 'the order of the queue').choices(['fair', 'share-first', 'priority']),
    )
    .option('--half-life <duration>', 'the half-life of recent use', timeLimit())
    .option('--preemption', 'preempt requests that are preemptible')
    .option('--no-preemption', 'preempt nothing')
    .option('--weight <user=weight>', "a user's weight (repeatable)", weightChange)
    .option(
      '--user-limit <user:limits>',
      "a user's vcpus, memory, gpus, max-priority or weight, each as NAME=VALUE or NAME=none (repeatable)",
      limitChanges,
    )
    .option('--recorded-limits', "take limits and weights as they were at each moment, and not today's")
    .option(
      '--add-host <resources>',
      'add hosts that have vcpus=N,memory=SIZE, and optionally gpus=N, partition=NAME and count=N (repeatable)',
      addedHosts,
    )
    .option('--remove-host <node>', 'leave out this executor (repeatable)', repeated)
    .option('--starts', "also list each container's start")
    .addHelpText('after', HELP)
    .action(async (options: SimulateOptions) => (await import('./simulate')).simulate(options));
}
