import { Injectable } from '@nestjs/common';
import { Refusal, unavailable } from '@reprise/domain';
import { messageOf, SettingError, Settings } from '@reprise/platform';

/** For a whole file, which may be an archive of some gigabytes. */
const TIMEOUT_MS = 10 * 60_000;

const cannotRead = (reason: string): Refusal => new Refusal('not-found', reason);

/** Reads files from the operator's HDFS. The host in a user's URI is ignored, and never contacted. */
@Injectable()
export class WebHdfs {
  private readonly url: string | undefined;

  constructor(settings: Settings) {
    this.url = settings.optional('REPRISE_WEBHDFS_URL')?.replace(/(\/webhdfs\/v1)?\/*$/, '');
    if (this.url !== undefined && !(/^https?:\/\//.test(this.url) && URL.canParse(this.url)))
      throw new SettingError(
        'REPRISE_WEBHDFS_URL must be an http or https URL, such as http://namenode:9870.',
      );
  }

  /** Refuses unless there is a file that `user` can see. */
  async check(path: string, user: string): Promise<void> {
    const response = await this.request('GETFILESTATUS', path, user);
    const status = (await response.json().catch(() => null)) as { FileStatus?: { type?: string } } | null;
    if (status?.FileStatus?.type !== 'FILE') throw cannotRead('it is not a file');
  }

  async *read(path: string, user: string): AsyncGenerator<Uint8Array> {
    const { body } = await this.request('OPEN', path, user);
    try {
      yield* (body ?? []) as AsyncIterable<Uint8Array>;
    } catch (error) {
      throw unavailable(`WebHDFS broke off: ${messageOf(error)}`);
    }
  }

  private async request(op: string, path: string, user: string): Promise<Response> {
    if (!this.url)
      throw cannotRead('it would be in HDFS, and REPRISE_WEBHDFS_URL is not set; name it as COLLECTION/PATH');
    const absolute = path.startsWith('/') ? path : `/user/${user}/${path}`;
    const query = new URLSearchParams({ op, 'user.name': user }).toString();
    const url = `${this.url}/webhdfs/v1${absolute.split('/').map(encodeURIComponent).join('/')}?${query}`;
    // The name node redirects to a data node.
    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((error: Error) => {
      throw unavailable(`WebHDFS cannot be reached: ${messageOf(error.cause ?? error)}`);
    });
    if (response.ok) return response;
    await response.body?.cancel();
    if (response.status >= 500) throw unavailable(`WebHDFS answered ${response.status}`);
    if (response.status === 404) throw cannotRead(`HDFS has no file ${absolute}`);
    throw cannotRead(`HDFS does not let ${user} read ${absolute} (status ${response.status})`);
  }
}
