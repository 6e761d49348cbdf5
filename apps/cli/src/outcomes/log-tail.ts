import type { Api } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import type { LogTail } from '@reprise/replies';

export const tailOf = (api: Api, container: string, file: string, lines: number): Promise<LogTail> =>
  api.http.json('GET', `/v1/containers/${container}/log/${file}/tail`, { query: { lines } });

/**
 * The last lines of a container's standard error or output, or none if its log is gone. They are the job's own text, so
 * print them through `printable`.
 */
export async function endOf(
  api: Api,
  container: string,
  stream: 'stdout' | 'stderr',
  lines = 10,
): Promise<string[]> {
  try {
    return (await tailOf(api, container, `${stream}.txt`, lines)).lines;
  } catch (error) {
    if (isRefusal(error, 'not-found')) return [];
    throw error;
  }
}
