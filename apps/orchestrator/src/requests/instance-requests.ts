import { once } from 'node:events';
import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { SecretStore } from '@reprise/access';
import { Bus } from '@reprise/bus';
import { IntakeSubjects, type Command, type SaveRequest } from '@reprise/contracts';
import { loadUser } from '@reprise/decisions';
import {
  clusterOf,
  defaultPriority,
  instanceLabels,
  instanceRequest,
  isRefusal,
  launchKey,
  isTemporary,
  releaseFor,
  systemUser,
  type Application,
  type RequestAction,
  type Instance,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { inParallel, SettingError, Settings } from '@reprise/platform';

const ACTIONS_AT_ONCE = 16;
const MAX_PRIORITY = 1000;

/**
 * Submits and cancels instances' requests through intake, as the application's user and with no special
 * rights.
 */
@Injectable()
export class InstanceRequests {
  private readonly priority: number;

  constructor(
    private readonly bus: Bus,
    private readonly journal: Journal,
    private readonly secrets: SecretStore,
    settings: Settings,
  ) {
    this.priority = settings.number('REPRISE_APP_PRIORITY', 500, 1);
    if (!Number.isInteger(this.priority) || this.priority > MAX_PRIORITY)
      throw new SettingError(`REPRISE_APP_PRIORITY must be a whole number from 1 to ${MAX_PRIORITY}.`);
  }

  /** Gives up waiting when `signal` aborts: an answer can take as long as an image pull. */
  async run(application: Application, actions: RequestAction[], signal: AbortSignal): Promise<void> {
    if (actions.length === 0 || signal.aborted) return;
    const over = new AbortController();
    const done = inParallel(actions, ACTIONS_AT_ONCE, ({ do: what, instance }) =>
      what === 'submit' ? this.submit(application, instance) : this.withdraw(application, instance),
    );
    await Promise.race([done, once(signal, 'abort', { signal: over.signal })]).finally(() => over.abort());
  }

  private async submit(application: Application, instance: Instance): Promise<void> {
    const digest = releaseFor(application, instance).secrets;
    const secrets = (digest === null ? undefined : await this.secrets.read(digest)) ?? {};
    const priority = defaultPriority(this.priority, (await loadUser(this.journal, application.user))?.limits);
    try {
      await this.save(application, instance, instanceRequest(application, instance, { priority, secrets }));
    } catch (error) {
      if (!isRefusal(error) || isTemporary(error)) throw error;
      await this.takeKey(application, instance, `Its request was refused: ${error.message}`);
    }
  }

  private async withdraw(application: Application, instance: Instance): Promise<void> {
    if (!(await this.journal.load('request', instance.request)))
      await this.takeKey(application, instance, 'It was stopped before it was asked for.');
    const command = { ...(await this.command(application)), uuid: instance.request };
    await this.journal.reach((await this.bus.ask(IntakeSubjects.cancelRequest, command)).position);
  }

  /**
   * Creates a draft with the launch's idempotency key, unless a request has that key already. A submission
   * that is still on its way, from this copy or another, can then no longer start the run.
   */
  private async takeKey(application: Application, instance: Instance, description: string): Promise<void> {
    try {
      await this.save(application, instance, {
        attributes: { ...instanceLabels(application, instance), description },
      });
    } catch (error) {
      await this.journal.sync();
      if (!(await this.journal.load('request', instance.request))) throw error;
    }
  }

  private async save(
    application: Application,
    instance: Instance,
    request: Pick<SaveRequest, 'attributes' | 'extras'>,
  ): Promise<void> {
    const idempotencyKey = launchKey(application, instance.serial);
    const command = { ...(await this.command(application)), ...request, idempotencyKey };
    await this.journal.reach((await this.bus.ask(IntakeSubjects.saveRequest, command)).position);
  }

  private async command({ uuid, user, correlation }: Application): Promise<Command> {
    const admin =
      user === systemUser(clusterOf(uuid)) || (await this.journal.load('user', user))?.admin === true;
    return {
      id: randomUUID(),
      correlation,
      caller: { user, admin, token: uuid },
      position: this.journal.position,
    };
  }
}
