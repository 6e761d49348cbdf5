import type { ContainerRecord, RequestRecord } from '@reprise/client';
import type { FileChanges } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { attachTo } from '../requests/foreground';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, say } from '../terminal/output';
import { linesOfChanges } from './why';

export async function rerun(id: string, options: CommonOptions & { check?: boolean }): Promise<void> {
  const api = connect(options);
  const uuid = await resolveId(api, id, { kinds: ['request'] });
  const { container_uuid: earlier } = await api.get<RequestRecord>('container_requests', uuid);
  const original =
    options.check && earlier ? await api.get<ContainerRecord>('containers', earlier) : undefined;
  if (original && original.state !== 'Complete')
    throw new Error(`There is nothing to compare with: ${original.uuid} is ${original.state}.`);

  const duplicate = await api.http.json<RequestRecord>(
    'POST',
    `/v1/requests/${encodeURIComponent(uuid)}/rerun`,
  );
  say(`request ${duplicate.uuid}`);
  const { request, container } = await attachTo(api, duplicate.uuid, options);
  if (container?.state !== 'Complete') {
    const error = container?.runtime_status.error;
    throw new Error(
      `The duplicate did not complete: ${typeof error === 'string' ? error : 'it was cancelled'}`,
    );
  }
  if (!original) {
    if (options.json) printJson({ request, container });
    else say(`ran ${container.uuid}: exit code ${container.exit_code}`);
    process.exitCode = container.exit_code ?? 1;
    return;
  }

  const files = await api.http.json<FileChanges>(
    'GET',
    `/v1/collections/${original.output}/diff/${container.output}`,
  );
  const codes =
    original.exit_code === container.exit_code
      ? []
      : [`exit code: ${original.exit_code} → ${container.exit_code}`];
  const lines = [...codes, ...linesOfChanges(files)];
  if (options.json) printJson({ same: lines.length === 0, files, original, request, container });
  else if (lines.length === 0) print(`The same: ${container.uuid} gave what ${original.uuid} gave.`);
  else
    for (const line of [
      `${container.uuid} differs from ${original.uuid}:`,
      ...lines.map((each) => `  ${each}`),
    ])
      print(printable(line));
  process.exitCode = lines.length === 0 ? 0 : 1;
}
