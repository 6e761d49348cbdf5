import type { Collection } from '../collections/collection';
import type { States } from '../events/catalog';
import { retryPolicyOf } from '../requests/attributes';
import type { Request } from '../requests/request';
import type { Kind } from '../values/ids';
import type { JsonObject } from '../values/json';
import { asJson, commonRecord } from './common';
import { containerRecord } from './container-record';
import { repositoryRecord } from '../repositories/registration';
import { applicationRecord } from '../applications/registration';
import { toolRecord } from '../tools/registration';

function requestRecord(request: Request): JsonObject {
  const record = commonRecord('request', request);
  for (const [name, value] of Object.entries(asJson(request.attributes)))
    if (name !== 'secret_mounts' && name !== 'extras') record[name] = value;
  return Object.assign(record, {
    state: request.status,
    priority: request.priority,
    retry_on: retryPolicyOf(request.attributes),
    container_uuid: request.container,
    container_count: request.attempts.length,
    attempted_container_uuids: request.attempts,
    reused: request.reused,
    outcome: request.result?.outcome ?? null,
    output_uuid: request.result?.output ?? null,
    log_uuid: request.result?.log ?? null,
    cumulative_cost: 0,
  });
}

function collectionRecord(collection: Collection): JsonObject {
  return Object.assign(commonRecord('collection', collection), collection.attributes, {
    portable_data_hash: collection.content.hash,
    file_count: collection.content.files,
    file_size_total: collection.content.bytes,
    trash_at: collection.trashAt,
    delete_at: collection.deleteAt,
  });
}

const RECORDS: { [K in Kind]: (state: States[K]) => JsonObject } = {
  request: requestRecord,
  container: containerRecord,
  collection: collectionRecord,
  tool: toolRecord,
  application: applicationRecord,
  repository: repositoryRecord,
  link: (link) => ({ ...commonRecord('link', link), ...link.attributes }),
  project: (project) => ({
    ...commonRecord('project', project),
    ...project.attributes,
    group_class: 'project',
  }),
  user: (user) => ({
    ...commonRecord('user', user),
    username: user.username,
    is_admin: user.admin,
    is_active: true,
  }),
  token: (token) => ({
    ...commonRecord('token', token, token.user),
    expires_at: token.expiresAt,
    scopes: ['all'],
  }),
  executor: (executor) => ({
    ...commonRecord('executor', executor),
    ...asJson(executor.offer),
    present: executor.present,
  }),
};

/** An object as clients see it, and as filters judge it. It holds nothing that depends on the clock. */
export function recordOf<K extends Kind>(kind: K, state: States[K]): JsonObject {
  return RECORDS[kind](state);
}
