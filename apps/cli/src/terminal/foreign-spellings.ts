// Commands and options of `docker` and `kubectl` that Reprise spells otherwise, or lacks. Each is declared as hidden,
// and fails with what to write in its place.
import { Option, type Command } from 'commander';

export const NO_TERMINAL = 'A job has no terminal. To give it input, use --stdin FILE.';

type Advice = [spellings: string[], advice: string][];

const COMMANDS: Advice = [
  [['ps', 'list'], 'Use "reprise ls".'],
  [['inspect', 'describe'], 'Use "reprise show ID".'],
  [['stop', 'kill'], 'Use "reprise cancel ID" for a job, or "reprise down" for the stack.'],
  [['rm', 'delete'], 'Use "reprise cancel ID" to stop a job, or "reprise trash ID" to remove its output.'],
  [['attach'], 'Use "reprise logs -f ID".'],
  [['cp'], 'Use "reprise get ID/PATH" to download, or "reprise put PATH" to upload.'],
  [['apply'], 'Use "reprise submit FILE" for a pipeline, or "reprise app launch" for a service.'],
  [['info'], 'Use "reprise status".'],
  [['version'], 'Use "reprise --version".'],
];

const OPTIONS: Record<string, Advice> = {
  run: [
    [['-v', '--volume', '--mount'], 'Use --input SOURCE:TARGET to read files, and --output DIR to get /out.'],
    [['--tmpfs'], 'Use --scratch PATH[:SIZE].'],
    [['-m'], 'Use --memory.'],
    [['--cpus'], 'Use --vcpus.'],
    [['--net', '--network'], 'A job has no network unless it has --internet.'],
    [['-p', '--publish'], 'A job has no ports. For a service, use "reprise app launch".'],
    [['-t', '--tty', '--interactive'], NO_TERMINAL],
    [['--rm'], 'Leave it out: the container is always removed, and its output and log are kept.'],
    [['--restart'], 'Use --retries COUNT.'],
  ],
  ls: [
    [['-o', '--format'], 'Use --json, or --quiet.'],
    [['-f', '--filter'], 'Use --state, --label, --name or --since.'],
    [['--selector'], 'Use --label.'],
  ],
};

const pairsOf = (table: Advice): (readonly [string, string])[] =>
  table.flatMap(([spellings, advice]) => spellings.map((spelling) => [spelling, advice] as const));

/** Call this after the commands have been added. */
export function explainForeignSpellings(program: Command): void {
  for (const command of program.commands)
    for (const [flag, advice] of pairsOf(OPTIONS[command.name()] ?? [])) {
      // With an optional value, `--cpus=2` and `-ojson` match too.
      const option = new Option(`${flag} [value]`).hideHelp();
      command
        .addOption(option)
        .on(`option:${option.name()}`, () => command.error(`error: unknown option '${flag}'\n${advice}`));
    }

  for (const [name, advice] of pairsOf(COMMANDS))
    program
      .command(name, { hidden: true })
      .helpOption(false)
      .allowUnknownOption()
      .allowExcessArguments()
      .action(() => program.error(`error: unknown command '${name}'\n${advice}`));
}
