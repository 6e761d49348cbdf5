import { existsSync } from 'node:fs';
import path from 'node:path';
import { SettingError, Settings, type Environment } from '@reprise/platform';
import { refuseUnlessAccepted } from './accepted-changes';
import type { FoundDatabase } from './cluster-checks';
import type { StackFile } from './stack-file';

export type ServerName = 'mongodb' | 'nats';

export const SERVER_VARIABLES = { mongodb: 'REPRISE_MONGODB_URL', nats: 'REPRISE_NATS_URL' } as const;

/** The URLs that `reprise up` makes for servers of its own. */
const GENERATED_URLS: Record<ServerName, RegExp> = {
  mongodb: /^mongodb:\/\/reprise:\w{32}@127\.0\.0\.1:\d+\/reprise\?directConnection=true$/,
  nats: /^nats:\/\/reprise:\w{32}@127\.0\.0\.1:\d+$/,
};

/** Keeps `reprise up` from using a data directory with servers that belong to another stack. */
export class DataDirChecks {
  /** The servers that the stack is to run itself. */
  readonly own: Record<ServerName, boolean>;
  private readonly settings: Settings;
  private readonly hasRun: boolean;

  /** @param env The environment as the user gave it. */
  constructor(
    private readonly dataDir: string,
    private readonly stack: StackFile,
    private readonly env: Environment,
  ) {
    this.settings = new Settings(env);
    // A shell that has sourced this stack's client.env names the servers that are about to start.
    const isOwn = (name: ServerName): boolean =>
      this.settings.optional(SERVER_VARIABLES[name])?.includes(stack.secrets[name]) ?? true;
    this.own = { mongodb: isOwn('mongodb'), nats: isOwn('nats') };
    this.hasRun = existsSync(path.join(env.REPRISE_WORK_DIR || path.join(dataDir, 'executor'), 'id'));
  }

  beforeServersStart(): void {
    this.refuseOtherStacksServers();
    const { database } = this.stack;
    const usedNamedDatabase = database
      ? !database.own
      : database === undefined && this.hasRun && !existsSync(path.join(this.dataDir, 'mongodb'));
    if (this.own.mongodb && usedNamedDatabase)
      refuseUnlessAccepted(
        this.settings,
        'database',
        `The stack in ${this.dataDir} keeps its log in a database that REPRISE_MONGODB_URL named. ` +
          'Set that variable again, or the stack would start without its history.',
      );
  }

  checkDatabase(found: FoundDatabase): void {
    if (this.own.mongodb || this.isUsualDatabase(found)) return;
    const problem =
      this.stack.database === null
        ? `REPRISE_MONGODB_URL names a database that has the log of another stack, whose keys are not in ${this.dataDir}.`
        : `REPRISE_MONGODB_URL names another database than the one that has the log of the stack in ${this.dataDir}.`;
    refuseUnlessAccepted(this.settings, 'database', `${problem} Correct the variable, or unset it.`);
  }

  private get rootToken(): string {
    return this.env.REPRISE_ROOT_TOKEN || this.stack.secrets.rootToken;
  }

  private isUsualDatabase({ id, hasEvents }: FoundDatabase): boolean {
    const { database } = this.stack;
    if (database) return database.id === id;
    // A new data directory has a new key, which cannot be that of an existing log.
    if (database === null) return !hasEvents || this.settings.optional('REPRISE_SECRET_KEY') !== undefined;
    return hasEvents || !this.hasRun;
  }

  private refuseOtherStacksServers(): void {
    // An operator's own server may have a URL of the same form, so the rest of client.env must be there too.
    const { REPRISE_TOKEN, ARVADOS_API_TOKEN } = this.env;
    const hasOtherClientEnv =
      REPRISE_TOKEN && ARVADOS_API_TOKEN && ![REPRISE_TOKEN, ARVADOS_API_TOKEN].includes(this.rootToken);
    const foreign = (['mongodb', 'nats'] as const)
      .filter((name) => !this.own[name] && GENERATED_URLS[name].test(this.env[SERVER_VARIABLES[name]] ?? ''))
      .map((name) => SERVER_VARIABLES[name]);
    if (hasOtherClientEnv && foreign.length > 0)
      throw new SettingError(
        `This shell has ${foreign.join(' and ')} from the client.env of another stack than the one in ` +
          `${this.dataDir}, and stacks cannot share servers. Run "unset ${foreign.join(' ')}" first.`,
      );
  }
}
