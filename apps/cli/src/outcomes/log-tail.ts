import type { Api } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import type { LogTail } from '@reprise/replies';

export const tailOf = (api: Api, container: string, file: string, lines: number): Promise<LogTail> =>
  api.http.json('GET', `/v1/containers/${container}/log/${file}/tail`, { query: { lines } });

/**
 * The last lines of a container's standard error, or none if its log is gone. They are the job's own text, so
 * print them through `printable`.
 */
export async function endOfStandardError(api: Api, container: string, lines = 10): Promise<string[]> {
  try {
    return (await tailOf(api, container, 'stderr.txt', lines)).lines;
  } catch (error) {
    if (isRefusal(error, 'not-found')) return [];
    throw error;
  }
}
