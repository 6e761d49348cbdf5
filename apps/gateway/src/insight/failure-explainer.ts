import { Injectable } from '@nestjs/common';
import { hasEnded, isRefusal, kindOf, whyFailed, type Container, type Failure } from '@reprise/domain';
import { Records } from '../arvados/records/records';
import type { Call } from '../http/route';
import { LogReader } from '../logs/log-reader';
import { lastLines } from '../logs/log-tail';

const STDERR = 'stderr.txt';
const STDERR_LINES = 10;

@Injectable()
export class FailureExplainer {
  constructor(
    private readonly records: Records,
    private readonly logs: LogReader,
  ) {}

  /** Undefined unless `uuid` is a request that failed with a container. */
  async explain(call: Call, uuid: string): Promise<Failure | undefined> {
    if (kindOf(uuid) !== 'request') return undefined;
    const request = await this.records.load(call, 'request', uuid);
    if (!request.container) return undefined;
    const container = await this.records.load(call, 'container', request.container);
    const cause = whyFailed(request, container);
    if (!cause) return undefined;
    const exitCode = request.result?.outcome === 'failed' ? container.exitCode : null;
    return { ...cause, exit_code: exitCode, stderr: await this.endOfStderr(container) };
  }

  /** Empty if the log is gone, or if the container runs on for other requests. */
  private async endOfStderr(container: Container): Promise<string[]> {
    if (!hasEnded(container)) return [];
    try {
      const size = await this.logs.size(container, STDERR);
      return await lastLines(this.logs.upTo(container.uuid, STDERR, size), STDERR_LINES);
    } catch (error) {
      if (isRefusal(error, 'not-found')) return [];
      throw error;
    }
  }
}
