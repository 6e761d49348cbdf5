import {
  asJson,
  retryPolicyOf,
  type Collection,
  type JsonObject,
  type Kind,
  type Repository,
  type Request,
  type States,
  type Tool,
} from '@reprise/domain';
import { applicationRecord } from './application-record';
import { commonRecord } from './common';
import { containerRecord } from './container-record';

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

const toolRecord = (tool: Tool): JsonObject => ({
  ...commonRecord('tool', tool, tool.user),
  name: tool.name,
  version: tool.release,
  title: tool.manifest.title ?? null,
  image: tool.reference,
  image_id: tool.image.id,
  manifest_version: tool.format,
});

const repositoryRecord = (state: Repository): JsonObject => ({
  ...commonRecord('repository', state, state.user),
  name: state.name,
  fetch_url: state.url,
});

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

/** An object as clients see it, and as filters test it. It holds nothing that depends on the clock. */
export function recordOf<K extends Kind>(kind: K, state: States[K]): JsonObject {
  return RECORDS[kind](state);
}
