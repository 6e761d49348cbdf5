import { createInterface } from 'node:readline';
import { Injectable } from '@nestjs/common';
import type { PullProgress, RegistryCredentials } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import {
  formatReference,
  pullFailure,
  quotable,
  Registries,
  RegistryOutage,
  serverAddressOf,
  type Reference,
} from '@reprise/registries';
import { Engine, engineMessage, statusOf } from '../engine/engine';
import { PullTally, type PullRecord } from './pull-tally';

export interface PullOptions {
  /** A user's credentials, in place of the host's own. */
  login?: RegistryCredentials;
  onProgress?: (progress: PullProgress) => void;
  signal?: AbortSignal;
}

/** Has the engine pull images. A pull may take any time, as long as it moves. */
@Injectable()
export class ImagePuller {
  private readonly stallSeconds: number;
  /** What each pull that is under way does when any of them moves. */
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly engine: Engine,
    private readonly registries: Registries,
    settings: Settings,
  ) {
    this.stallSeconds = settings.number('REPRISE_PULL_STALL_SECONDS', 300, 1);
  }

  /** Throws a `RegistryError` or a `RegistryOutage` if the engine says that the pull has failed. */
  pull(reference: Reference, options: PullOptions = {}): Promise<void> {
    return this.registries.withCredentials(reference, options.login, async (credentials) => {
      const failure = await this.follow(reference, credentials, options);
      if (failure !== undefined) throw pullFailure(reference.registry, quotable(failure, credentials));
    });
  }

  /** Gives the cause if the pull fails. A late failure comes inside a reply whose status was 200. */
  private async follow(
    reference: Reference,
    credentials: RegistryCredentials | undefined,
    { onProgress, signal }: PullOptions,
  ): Promise<string | undefined> {
    const tally = new PullTally(!this.engine.isPodman);
    const stalled = new AbortController();
    const timer = setTimeout(() => stalled.abort(), this.stallSeconds * 1000);
    const whileQueued = (): void => void (tally.isQueued && timer.refresh());
    this.listeners.add(whileQueued);
    const abortSignal = AbortSignal.any([stalled.signal, ...(signal ? [signal] : [])]);
    const request = {
      fromImage: formatReference(reference),
      authconfig: credentials && authConfigOf(reference, credentials),
      abortSignal,
    };
    try {
      return await this.engine.call(async (docker) => {
        let failure: string | undefined;
        for await (const line of createInterface({ input: await docker.createImage(request) })) {
          const record = JSON.parse(line.trim() || '{}') as PullRecord;
          failure ??= record.error ?? record.errorDetail?.message;
          if (!tally.add(record)) continue;
          timer.refresh();
          for (const listener of this.listeners) listener();
          onProgress?.(tally.progress);
        }
        abortSignal.throwIfAborted();
        return failure;
      });
    } catch (error) {
      signal?.throwIfAborted();
      if (stalled.signal.aborted)
        throw new RegistryOutage(
          `the pull from ${reference.registry} did not move for ${this.stallSeconds} seconds`,
        );
      if (statusOf(error) === undefined) throw error;
      return engineMessage(error);
    } finally {
      clearTimeout(timer);
      this.listeners.delete(whileQueued);
    }
  }
}

const authConfigOf = (
  { registry }: Reference,
  { username, password, identityToken, registryToken }: RegistryCredentials,
): Record<string, string | undefined> => ({
  serveraddress: serverAddressOf(registry),
  username,
  password,
  identitytoken: identityToken,
  registrytoken: registryToken,
});
